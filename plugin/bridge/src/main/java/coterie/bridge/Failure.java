package coterie.bridge;

import java.lang.reflect.Method;
import java.util.Arrays;
import org.neo4j.kernel.api.exceptions.Status;

/** An error for the caller. Having a status keeps Neo4j from wrapping it in Java's class names. */
final class Failure extends RuntimeException implements Status.HasStatus {
    private static final long serialVersionUID = 1;
    private static final String PERCENT = formatsMessages() ? "%%" : "%";

    /** The Python client reads {@code kind} back, to raise the error class of that name. */
    Failure(Object kind, Object message) {
        this(("coterie." + kind + ": " + message).replace("%", PERCENT));
    }

    private Failure(String message) {
        super(message, null, false, false);
    }

    static Failure input(String message) {
        return new Failure("InputError", message);
    }

    static Failure server(String message) {
        return new Failure("ServerError", message);
    }

    @Override
    public Status status() {
        return Status.Procedure.ProcedureCallFailed;
    }

    /** Neo4j 5.26 uses a procedure's message as a format string, and 2026.08 does not: try it. */
    private static boolean formatsMessages() {
        try {
            for (Method method : Class.forName("org.neo4j.procedure.impl.ProcedureCompilation").getMethods()) {
                if (method.getName().equals("rethrowProcedureException")) {
                    Object[] arguments = new Object[method.getParameterCount()];
                    Arrays.fill(arguments, "");
                    arguments[0] = new Failure("%%");
                    return !((Throwable) method.invoke(null, arguments)).getMessage().contains("%%");
                }
            }
        } catch (ReflectiveOperationException | RuntimeException unknownRelease) {
            // A doubled sign is harmless, and a single one may not be.
        }
        return true;
    }
}
