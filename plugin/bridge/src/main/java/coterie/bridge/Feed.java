package coterie.bridge;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;

/** A live graph's journal: the notes of each commit, numbered, and of those still in flight. */
final class Feed {
    /** A transaction between its two calls of the listener. Readers may see any part of it. */
    static final class Flight {
        final Notes notes;
        private final Writes writes;
        private final long revision;
        private final CountDownLatch landed = new CountDownLatch(1);

        private Flight(Notes notes, Writes writes) {
            this.notes = notes;
            this.writes = writes;
            revision = writes.state.getDataRevision();
        }

        /** Listeners have no order, so a trigger may write after the notes were taken. */
        boolean hasOutgrownNotes() {
            return writes.state.getDataRevision() != revision;
        }

        boolean awaitLanding(long deadline) throws InterruptedException {
            return landed.await(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
        }
    }

    /** The notes of the commits up to number {@code count}; null if some were forgotten. */
    record Committed(long count, List<Notes> notes) {}

    private final ArrayDeque<Notes> journal = new ArrayDeque<>();
    private final Set<Flight> flights = new HashSet<>();
    private volatile long count;
    private int journalled;

    long count() {
        return count;
    }

    synchronized Flight takeOff(Notes notes, Writes writes) {
        Flight flight = new Flight(notes, writes);
        flights.add(flight);
        return flight;
    }

    /** Null {@code notes} stand for anything. A rollback lands with empty ones. */
    synchronized void land(Flight flight, Notes notes) {
        if (notes == null) {
            count++;
            forgetUpTo(count);
        } else if (notes.size() > 0) {
            count++;
            journal.add(notes);
            journalled += notes.size();
            while (journalled > Notes.MOST) {
                journalled -= journal.remove().size();
            }
        }
        if (flights.remove(flight)) {
            flight.landed.countDown();
        }
    }

    synchronized void forgetUpTo(long number) {
        while (!journal.isEmpty() && count - journal.size() < number) {
            journalled -= journal.remove().size();
        }
    }

    synchronized Committed since(long number) {
        if (count - number > journal.size()) {
            return new Committed(count, null);
        }
        List<Notes> notes = new ArrayList<>();
        for (Iterator<Notes> newest = journal.descendingIterator(); notes.size() < count - number; ) {
            notes.add(newest.next());
        }
        return new Committed(count, notes);
    }

    /** Wait for those in flight that {@code matter}. False if one is still there at the deadline. */
    boolean await(Predicate<Flight> matter, long deadline) throws InterruptedException {
        for (Flight flight : inFlight()) {
            if (matter.test(flight) && !flight.awaitLanding(deadline)) {
                return false;
            }
        }
        return true;
    }

    private synchronized List<Flight> inFlight() {
        return List.copyOf(flights);
    }
}
