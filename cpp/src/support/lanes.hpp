// ---- Lanes: N numbers side by side ----

// GCC would take a vector that is wider than a register apart lane by lane, so there it is kept as two halves.
#if defined(__clang__)
const int kWidest = 16;
#elif defined(__AVX512F__)
const int kWidest = 64 / sizeof(real);
#elif defined(__AVX2__)
const int kWidest = 32 / sizeof(real);
#else
const int kWidest = 16 / sizeof(real);
#endif

template <int... Is> struct Indices {};
template <int N, int... Is> struct Count : Count<N - 1, N - 1, Is...> {};
template <int... Is> struct Count<0, Is...> : Indices<Is...> {};

template <class T, int N> struct Register { typedef T Raw __attribute__((vector_size(N * sizeof(T)))); };
template <class T> struct Register<T, 1> { typedef T Raw; };
template <class T, int N> using Raw = typename Register<T, N>::Raw;

// Under -ffast-math, clang rules out NaN wherever a real is passed in a register, negated or chosen by `?:`, whatever
// the pragmas say. So none of that is done here: lanes are passed by address, and chosen as bits.
template <class T, int N, bool Halved = (N > kWidest)> struct Lanes {
    Raw<T, N> raw;

    Lanes() = default;
#ifdef __clang__
    DIVISI_INLINE Lanes(const Lanes& other) : raw(other.raw) {}
    Lanes& operator=(const Lanes&) = default;
#endif
    DIVISI_INLINE explicit Lanes(const T& each) : Lanes(each, Count<N>()) {}
    template <bool H> DIVISI_INLINE explicit Lanes(const Lanes<T, 1, H>& each) : Lanes(each.raw) {}
    template <int... Is> DIVISI_INLINE Lanes(const T& each, Indices<Is...>) : raw{(void(Is), each)...} {}
    template <int... Is> DIVISI_INLINE Lanes(Indices<Is...>, const T* all) : raw{all[Is]...} {}
    DIVISI_INLINE static Lanes from(const T* all) { return Lanes(Count<N>(), all); }
    DIVISI_INLINE static Lanes of(const Raw<T, N>& raw) { Lanes lanes; lanes.raw = raw; return lanes; }
};

template <class T, int N> struct Lanes<T, N, true> {
    typedef Lanes<T, N / 2> Half;
    Half low, high;

    Lanes() = default;
    DIVISI_INLINE explicit Lanes(const T& each) : low(each), high(each) {}
    DIVISI_INLINE explicit Lanes(const Lanes<T, 1>& each) : low(each), high(each) {}
    DIVISI_INLINE Lanes(const Half& first, const Half& second) : low(first), high(second) {}
    DIVISI_INLINE static Lanes from(const T* all) { return Lanes(Half::from(all), Half::from(all + N / 2)); }
};

template <class T> using Signed = typename std::conditional<sizeof(T) == 8, long long, int>::type;
template <class T> using Wrapping = typename std::conditional<std::is_same<T, int>::value, unsigned, T>::type;
typedef std::make_unsigned<Signed<real>>::type Bits;
const Bits kSign = ~(Bits(-1) / 2);

template <int N> using Reals = Lanes<real, N>;
template <int N> using Ints = Lanes<int, N>;
using real1 = Reals<1>;
using real2 = Reals<2>;
using real4 = Reals<4>;
using real8 = Reals<8>;
using real16 = Reals<16>;
using int1 = Ints<1>;
using int2 = Ints<2>;
using int4 = Ints<4>;
using int8 = Ints<8>;
using int16 = Ints<16>;

template <class T> DIVISI_INLINE Lanes<T, 1> lane(const Lanes<T, 1, false>& x, int) { return x; }
template <class T, int N> DIVISI_INLINE Lanes<T, 1> lane(const Lanes<T, N, false>& x, int at) {
    return Lanes<T, 1>(T(x.raw[at]));
}
template <class T, int N> DIVISI_INLINE Lanes<T, 1> lane(const Lanes<T, N, true>& x, int at) {
    return at < N / 2 ? lane(x.low, at % (N / 2)) : lane(x.high, at % (N / 2));
}

// The same numbers as another type.
template <class To, class T> DIVISI_INLINE Lanes<To, 1> convert(const Lanes<T, 1, false>& x) {
    return Lanes<To, 1>(To(x.raw));
}
template <class To, class T, int N> DIVISI_INLINE Lanes<To, N> convert(const Lanes<T, N, false>& x) {
    return Lanes<To, N>::of(__builtin_convertvector(x.raw, Raw<To, N>));
}
template <class To, class T, int N> DIVISI_INLINE Lanes<To, N> convert(const Lanes<T, N, true>& x) {
    return {convert<To>(x.low), convert<To>(x.high)};
}

// The same bits as another type. In memory an integer is kept in the low bits of a real.
template <class To, class T, int N> DIVISI_INLINE Lanes<To, N> reread(const Lanes<T, N, false>& x) {
    Lanes<To, N> same;
    __builtin_memcpy(&same.raw, &x.raw, sizeof x.raw);
    return same;
}
template <class To, class T, int N> DIVISI_INLINE Lanes<To, N> reread(const Lanes<T, N, true>& x) {
    return {reread<To>(x.low), reread<To>(x.high)};
}
template <int N> DIVISI_INLINE Lanes<Bits, N> as_bits(const Reals<N>& x) { return reread<Bits>(x); }
template <int N> DIVISI_INLINE Lanes<Bits, N> as_bits(const Ints<N>& x) { return convert<Bits>(reread<unsigned>(x)); }
template <int N> DIVISI_INLINE Reals<N> as_real(const Lanes<Bits, N>& x) { return reread<real>(x); }
template <int N> DIVISI_INLINE Reals<N> as_real(const Ints<N>& x) { return as_real(as_bits(x)); }
template <int N> DIVISI_INLINE Ints<N> as_int(const Reals<N>& x) { return convert<int>(as_bits(x)); }
DIVISI_INLINE real1 with_bits(Bits bits) { return as_real(Lanes<Bits, 1>(bits)); }

// Each lane of the result names one of `a`, or counting on from there, of `b`.
template <int... Is, class T, int N, int M>
DIVISI_INLINE Lanes<T, sizeof...(Is)> take(const Lanes<T, N>& a, const Lanes<T, M>& b, std::false_type) {
    const T all[] = {(Is < N ? lane(a, Is % N) : lane(b, (Is + N * M - N) % M)).raw...};
    return Lanes<T, sizeof...(Is)>::from(all);
}
#if DIVISI_HAS(__builtin_shufflevector)
const int kWidestShuffle = kWidest;
template <int... Is, class T, int N>
DIVISI_INLINE Lanes<T, sizeof...(Is)> take(const Lanes<T, N>& a, const Lanes<T, N>& b, std::true_type) {
    return Lanes<T, sizeof...(Is)>::of(__builtin_shufflevector(a.raw, b.raw, Is...));
}
#else
const int kWidestShuffle = 0;
#endif
template <int... Is, class T, int N, int M>
DIVISI_INLINE Lanes<T, sizeof...(Is)> shuffle(const Lanes<T, N>& a, const Lanes<T, M>& b) {
    const bool fits = N == M && N > 1 && N <= kWidestShuffle && int(sizeof...(Is)) <= kWidestShuffle;
    return take<Is...>(a, b, std::integral_constant<bool, fits>());
}
template <int... Is, class T, int N> DIVISI_INLINE Lanes<T, sizeof...(Is)> shuffle(const Lanes<T, N>& a) {
    return shuffle<Is...>(a, a);
}

// Successive frames, `Age` frames earlier.
template <int Age, class T, int N, int... Is>
DIVISI_INLINE Lanes<T, N> earlier(const Lanes<T, N, false>& past, const Lanes<T, N, false>& now, Indices<Is...>) {
    return shuffle<(N - Age + Is)...>(past, now);
}
template <int Age, class T, int N>
DIVISI_INLINE Lanes<T, N> earlier(const Lanes<T, N, false>& past, const Lanes<T, N, false>& now) {
    return earlier<Age>(past, now, Count<N>());
}
template <int Age, class T, int N>
DIVISI_INLINE Lanes<T, N> earlier(const Lanes<T, N, true>& past, const Lanes<T, N, true>& now) {
    const bool is_old = Age >= N / 2;
    const int age = Age % (N / 2);
    return {earlier<age>(is_old ? past.low : past.high, is_old ? past.high : now.low),
            earlier<age>(is_old ? past.high : now.low, is_old ? now.low : now.high)};
}

// The lanes of a comparison that hold take the second value.
template <class Truth, class T>
DIVISI_INLINE Lanes<T, 1> blend(const Truth& holds, const Lanes<T, 1>& a, const Lanes<T, 1>& b) {
    const Lanes<T, 1> no = a, yes = b; // read first, so that this needs no branch
    if (holds) return yes;
    return no;
}
template <class Truth, class T, int N>
DIVISI_INLINE Lanes<T, N> blend(const Truth& holds, const Lanes<T, N>& a, const Lanes<T, N>& b) {
#ifdef __clang__
    return Lanes<T, N>::of(Raw<T, N>(holds ? Raw<Signed<T>, N>(b.raw) : Raw<Signed<T>, N>(a.raw)));
#else
    return Lanes<T, N>::of(holds ? b.raw : a.raw);
#endif
}

// The same for the lanes of `which` that are not zero.
template <class T, int N>
DIVISI_INLINE Lanes<T, N> choose(const Lanes<int, N, false>& which, const Lanes<T, N>& a, const Lanes<T, N>& b) {
    return blend(convert<Signed<T>>(which).raw != 0, a, b);
}
template <class T, int N>
DIVISI_INLINE Lanes<T, N> choose(const Lanes<int, N, true>& which, const Lanes<T, N>& a, const Lanes<T, N>& b) {
    return {choose(which.low, a.low, b.low), choose(which.high, a.high, b.high)};
}

// Whether any lane is not zero, which is seldom so.
DIVISI_INLINE bool any(const int1& x) { return __builtin_expect(x.raw != 0, 0); }
template <int N> DIVISI_INLINE bool any(const Lanes<int, N, false>& x) {
#if DIVISI_HAS(__builtin_reduce_or)
    return __builtin_expect(__builtin_reduce_or(x.raw) != 0, 0);
#else
    unsigned long long pairs[N / 2], all = 0;
    __builtin_memcpy(pairs, &x.raw, sizeof pairs);
    for (const unsigned long long pair : pairs) all |= pair;
    return __builtin_expect(all != 0, 0);
#endif
}
template <int N> DIVISI_INLINE bool any(const Lanes<int, N, true>& x) { return any(x.low | x.high); }

// A function of single numbers, on each lane in turn.
template <class Function, class T, int N, class... More>
DIVISI_RARE auto each(Function function, const Lanes<T, N>& x, const More&... more)
    -> Lanes<decltype(function(lane(x, 0), lane(more, 0)...).raw), N> {
    decltype(function(lane(x, 0), lane(more, 0)...).raw) all[N];
    for (int at = 0; at < N; at++) all[at] = function(lane(x, at), lane(more, at)...).raw;
    return Lanes<typename std::remove_extent<decltype(all)>::type, N>::from(all);
}

// The `usual` value, but in the `rare` lanes what the function gives.
template <int N, class Function, class... Arguments>
DIVISI_INLINE Reals<N> unless(const Ints<N>& rare, const Reals<N>& usual, Function function, const Arguments&... x) {
    return any(rare) ? choose(rare, usual, each(function, Arguments(x)...)) : usual;
}
