package coterie.bridge;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Counts the commits that touch a part of the graph. With a journal it also keeps the keys of the
 * nodes touched lately. A live graph's watch leaves the counting to its feed.
 */
final class Watch {
    static final int JOURNAL_KEYS = 10_000;

    private record Entry(long count, Collection<Object> keys) {}

    final String id;
    final String graphName;
    final Coverage coverage;
    final boolean hasJournal;
    /** Null unless the graph is live. */
    final Feed feed;

    private final ArrayDeque<Entry> journal = new ArrayDeque<>();
    /** Commits that changed a part of a walk. Two at once may complete one that neither saw. */
    final AtomicLong partialChanges = new AtomicLong();

    private volatile long count;
    private long forgottenUpTo;
    private int journalled;

    Watch(Json description) {
        id = description.text("id");
        graphName = description.text("graphName");
        coverage = Coverage.from(description);
        hasJournal = description.is("journal");
        feed = description.is("live") ? new Feed() : null;
    }

    long count() {
        return feed == null ? count : feed.count();
    }

    /** Count one commit, which touched these keys; null when they are not known. */
    synchronized void record(Collection<Object> keys) {
        count++;
        if (keys == null) {
            journal.clear();
            journalled = 0;
            forgottenUpTo = count;
            return;
        }
        journal.add(new Entry(count, keys));
        journalled += keys.size();
        while (journalled > JOURNAL_KEYS) {
            Entry oldest = journal.remove();
            journalled -= oldest.keys().size();
            forgottenUpTo = oldest.count();
        }
    }

    /** The keys touched after commit number {@code since}, or null if some were forgotten. */
    synchronized List<Object> keysSince(long since) {
        if (since < forgottenUpTo) {
            return null;
        }
        List<Object> keys = new ArrayList<>();
        journal.stream().filter(entry -> entry.count() > since).forEach(entry -> keys.addAll(entry.keys()));
        return keys;
    }
}
