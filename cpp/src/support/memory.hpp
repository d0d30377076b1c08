// ---- Memory: buffers, pasts, delay lines and tables ----

template <int N> struct __attribute__((packed, aligned(sizeof(real)), may_alias)) Unaligned { Raw<real, N> raw; };

template <int N> DIVISI_INLINE void fetch(const real* from, Lanes<real, N, false>& to) {
    to.raw = reinterpret_cast<const Unaligned<N>*>(from)->raw;
}
template <int N> DIVISI_INLINE void fetch(const real* from, Lanes<real, N, true>& to) {
    fetch(from, to.low);
    fetch(from + N / 2, to.high);
}
template <int N> DIVISI_INLINE Reals<N> load(const void* from) {
    Reals<N> x;
    fetch(static_cast<const real*>(from), x);
    return x;
}
template <int N> DIVISI_INLINE void store(void* to, const Lanes<real, N, false>& x) {
    static_cast<Unaligned<N>*>(to)->raw = x.raw;
}
template <int N> DIVISI_INLINE void store(void* to, const Lanes<real, N, true>& x) {
    store(to, x.low);
    store(static_cast<real*>(to) + N / 2, x.high);
}

// Keeps the latest frames of a signal, after a loop on whole vectors or on a part of one.
template <int N> DIVISI_INLINE void keep(real1* past, const Reals<N>& last, int frames) {
    if (__builtin_expect(frames >= N, 1)) return store(past, last);
    real both[2 * N];
    store(both, load<N>(past));
    store(both + N, last);
    store(past, load<N>(both + frames));
}

// In a skewed loop, which lanes are at a frame of the span.
template <int N> DIVISI_INLINE Ints<N> active(int step, int frames, const int (&lags)[N]) {
    const Ints<N> frame = Ints<N>(step) - Ints<N>::from(lags);
    return (frame >= Ints<N>(0)) & (frame < Ints<N>(frames));
}

// The least of `least` and of some integers.
template <int N> DIVISI_INLINE int shortest(int least, const real* lengths, int frames) {
    Ints<N> all(least);
    int at = 0;
    for (; at + N <= frames; at += N) all = minimum(all, as_int(load<N>(lengths + at)));
    int1 one(least);
    for (; at < frames; at++) one = minimum(one, as_int(load<1>(lengths + at)));
    for (at = 0; at < N; at++) one = minimum(one, lane(all, at));
    return one.raw;
}

template <class T, int N, int... Is>
DIVISI_INLINE Lanes<T, N> gather(const T* cells, const Lanes<unsigned, N>& at, Indices<Is...>) {
    const T all[] = {cells[lane(at, Is).raw]...};
    return Lanes<T, N>::from(all);
}

template <class T, unsigned Size> struct Table { T cells[Size]; };

template <class T, unsigned Size, int N>
DIVISI_INLINE Lanes<T, N> look_up(const Table<T, Size>& table, const Ints<N>& at) {
    return gather(table.cells, minimum(reread<unsigned>(at), Lanes<unsigned, N>(Size - 1)), Count<N>());
}
template <unsigned Size> DIVISI_INLINE void set_entry(Table<real, Size>& table, const int1& at, const real1& x) {
    table.cells[unsigned(at.raw) < Size ? unsigned(at.raw) : Size - 1] = x.raw;
}

// A ring of a power of two. Its first cells are repeated after its last, so that a vector can be read across the end.
const unsigned kGuard = 16;
template <unsigned Size> struct Line { real cells[kGuard + Size + 2 * kGuard]; };

template <unsigned Size, int N> DIVISI_INLINE void write_line(Line<Size>& line, unsigned time, const Reals<N>& x) {
    const unsigned at = (time + kGuard) % Size;
    store(line.cells + at, x);
    if (__builtin_expect(at < 2 * kGuard, 0)) store(line.cells + at + Size, x);
}
// The same for a line that no vector reads.
template <unsigned Size> DIVISI_INLINE void write_frame(Line<Size>& line, unsigned time, const real1& x) {
    store(line.cells + kGuard + time % Size, x);
}
template <int N, unsigned Size> DIVISI_INLINE Reals<N> read_line(const Line<Size>& line, unsigned time) {
    return load<N>(line.cells + kGuard + time % Size);
}
template <int N, unsigned Size>
DIVISI_INLINE Reals<N> read_line(const Line<Size>& line, unsigned time, const int1& back) {
    return read_line<N>(line, time - unsigned(back.raw));
}

template <int N> DIVISI_INLINE Ints<N> limited(const Ints<N>& x, int least, int most) {
    return minimum(maximum(x, Ints<N>(least)), Ints<N>(most));
}
template <int... Is> DIVISI_INLINE Lanes<unsigned, sizeof...(Is)> counting(unsigned first, Indices<Is...>) {
    const unsigned all[] = {unsigned(Is)...};
    return Lanes<unsigned, sizeof...(Is)>(first) + Lanes<unsigned, sizeof...(Is)>::from(all);
}

// Reads each frame from its own distance `back`, which is `length + by` while the length is from `least` to `most`.
// Mostly a vector's frames have only two lengths, and two loads hold them in place.
template <unsigned Size, int N>
DIVISI_INLINE Reals<N> read_varying(
    const Line<Size>& line, unsigned time, const Ints<N>& back, const Ints<N>& length, int by, int least, int most) {
    const int1 first = limited(lane(length, 0), least, most), last = limited(lane(length, N - 1), least, most);
    if (any((length != Ints<N>(first)) & (length != Ints<N>(last)))) {
        const Lanes<unsigned, N> then = counting(time, Count<N>()) - reread<unsigned>(back);
        return gather(line.cells + kGuard, then & Lanes<unsigned, N>(Size - 1), Count<N>());
    }
    time -= unsigned(by);
    return choose(length == Ints<N>(first), read_line<N>(line, time, last), read_line<N>(line, time, first));
}
template <unsigned Size, int N>
DIVISI_INLINE Reals<N> read_varying(const Line<Size>& line, unsigned time, const Ints<N>& back) {
    return read_varying(line, time, back, back, 0, -2147483647 - 1, 2147483647);
}

// A filter that looks a vector ahead takes its settings to have always been what they are. These mend its past.
DIVISI_INLINE bool differs(const real1& a, const real1& b) { return any(as_bits(a) != as_bits(b)); }

template <int N> DIVISI_INLINE void restart(real1* past, const real1* state) {
    const real1 last = state[N - 1];
    store(past, Reals<N>(real(0)));
    past[N - 1] = last;
}
template <int N> DIVISI_INLINE void ramp(real1* past, const real1& from, const real1& to, const double (&factors)[N]) {
    for (int at = 0; at < N; at++) past[at].raw = real(past[at].raw + factors[at] * (double(to.raw) - from.raw));
}
template <int N>
DIVISI_INLINE void ramp_ints(real1* past, const real1& from, const real1& to, const int (&factors)[N]) {
    store(past, as_real(as_int(load<N>(past)) + Ints<N>::from(factors) * Ints<N>(as_int(to) - as_int(from))));
}
template <int N> DIVISI_INLINE void glide(real1* past, const real1& from, const real1& to, const real1& little) {
    double factors[N], gain = 0;
    for (double& factor : factors) factor = gain = 1 + (1 - double(little.raw)) * gain;
    for (double& factor : factors) factor /= gain;
    ramp(past, from, to, factors);
}
