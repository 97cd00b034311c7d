package coterie.bridge;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Objects;
import java.util.stream.Stream;

/** A read whose pages are made one at a time, as the worker asks for them. */
interface Pages<Page> extends AutoCloseable {
    /** Null after the last. */
    Page next();

    @Override
    void close();

    default Stream<Page> stream() {
        return Stream.generate(this::next).takeWhile(Objects::nonNull).onClose(this::close);
    }

    /** Numbers travel as NumPy has them. */
    static ByteBuffer numbers(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    static ByteBuffer room(int count) {
        return numbers(new byte[Long.BYTES * count]);
    }

    /** What was put in the buffer, which is then free for the next page. */
    static byte[] drain(ByteBuffer buffer) {
        byte[] bytes = Arrays.copyOf(buffer.array(), buffer.position());
        buffer.clear();
        return bytes;
    }
}
