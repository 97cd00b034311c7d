package coterie.bridge;

import java.util.List;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/**
 * The nodes that share a key, as {@code KeySpace} in {@code store/scope.py} has them. A node belongs
 * to the first item that it meets, and the items from {@code first} on are this space's.
 */
final class KeySpace {
    /** A null name stands for every node. */
    record Item(String name, int label, Condition where) {}

    final List<Item> items;
    final int first;
    private final Cursors cursors;
    private final Cursors.Property key;
    private final Cursors.Property owner;
    private final int ownLabel;

    KeySpace(Cursors cursors, Json json) {
        this.cursors = cursors;
        items = json.each("items", each -> {
            String name = each.text("label");
            return new Item(name, name == null ? -1 : cursors.label(name), Condition.from(each, "where"));
        });
        first = ((Number) json.get("first")).intValue();
        key = cursors.property(json.text("key"));
        owner = cursors.property(json.text("owner"));
        ownLabel = cursors.label("Coterie");
    }

    /** Moves the cursor to the node, and gives the place of its item; -1 if it meets none. */
    int visit(long id) {
        if (!cursors.move(cursors.node, id) || Cursors.hasLabel(cursors.node, ownLabel)) {
            return -1;
        }
        for (int place = 0; place < items.size(); place++) {
            Item item = items.get(place);
            if ((item.name() == null || Cursors.hasLabel(cursors.node, item.label()))
                    && cursors.holds(item.where(), cursors.node)) {
                return place;
            }
        }
        return -1;
    }

    /** Of the node last visited. An assigned key that was copied to it is not its own. */
    Value key() {
        Value ownerId = cursors.value(cursors.node, owner);
        boolean isOwn = ownerId == Values.NO_VALUE || ownerId.equals(Values.longValue(cursors.node.nodeReference()));
        return isOwn ? cursors.value(cursors.node, key) : Values.NO_VALUE;
    }
}
