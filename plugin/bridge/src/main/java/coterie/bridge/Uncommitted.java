package coterie.bridge;

import java.lang.ref.WeakReference;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.api.query.ExecutingQuery;

/**
 * The watches that a caller's own writes touch. The worker cannot see those writes.
 *
 * <p>A statement such as {@code CALL … YIELD k SET n.k = k} asks after every write, and examining all
 * of them each time would take quadratic time. So a verdict on many writes stands for the rest of
 * its statement, if that adds nothing under the watch's names and its text can change nothing else.
 */
final class Uncommitted {
    private record Verdict(boolean touched, long revision, long statement, long additions) {}

    private static final int FEW_WRITES = 200;
    private static final int TEXT = Pattern.CASE_INSENSITIVE | Pattern.UNICODE_CHARACTER_CLASS;
    private static final Pattern UNFORESEEABLE =
            Pattern.compile("REMOVE|DELETE|CALL(?!\\s*[{(]|\\s+coterie\\.)|//|\\\\", TEXT);
    private static final Pattern SET = Pattern.compile("SET", TEXT);
    private static final Pattern EQUALS = Pattern.compile("[<>]=|(?:\\.\\s*(\\w+)\\s*)?=", TEXT);
    private static final ThreadLocal<Uncommitted> LATEST = new ThreadLocal<>();

    private final WeakReference<Object> state;
    private final Map<String, Verdict> verdicts = new HashMap<>();

    private Uncommitted(Object state) {
        this.state = new WeakReference<>(state);
    }

    /** By id; null if the transaction has written nothing. */
    static List<String> touched(ChangeListener listener, Transaction transaction, List<Watch> watches) {
        try (Writes writes = listener.writesOf(transaction)) {
            if (writes == null) {
                return null;
            }
            Uncommitted kept = LATEST.get();
            Uncommitted known = kept != null && kept.state.get() == writes.state ? kept : new Uncommitted(writes.state);
            LATEST.set(known);
            return watches.stream().filter(watch -> known.touches(writes, watch)).map(watch -> watch.id).toList();
        } catch (LinkageError unreadable) {
            return watches.stream().map(watch -> watch.id).toList();
        }
    }

    private boolean touches(Writes writes, Watch watch) {
        long revision = writes.state.getDataRevision();
        Verdict last = verdicts.get(watch.id);
        if (last != null && (last.revision() == revision || (last.touched() && revision > FEW_WRITES))) {
            return last.touched();
        }
        ExecutingQuery statement = revision > FEW_WRITES ? writes.statement() : null;
        long statementId = statement == null ? -1 : statement.internalQueryId();
        long additions = writes.additions(watch.coverage.names());
        boolean stands = last != null
                && statement != null
                && last.statement() == statementId
                && last.additions() == additions
                && onlyAdds(statement.rawQueryText(), watch.coverage.names());
        boolean touched = !stands && new Impact(writes, watch).touched();
        verdicts.put(watch.id, new Verdict(touched, revision, statementId, additions));
        return touched;
    }

    /** Whether a statement can only create things, add labels, and set properties of other names. */
    private static boolean onlyAdds(String text, Coverage.Names names) {
        Matcher set = SET.matcher(text);
        return !UNFORESEEABLE.matcher(text).find()
                && EQUALS.matcher(set.find() ? text.substring(set.end()) : "").results().allMatch(sign -> {
                    String name = sign.group(1);
                    return name == null
                            ? sign.group().length() == 2
                            : !names.nodeProperties().contains(name) && !names.relationshipProperties().contains(name);
                });
    }
}
