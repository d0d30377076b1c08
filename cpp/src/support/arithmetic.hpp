// ---- Arithmetic, lane by lane. Integers wrap, a comparison gives 0 or 1, and nothing traps. ----

#define DIVISI_ON_HALVES(name, Out) \
    template <class T, int N, class... More> \
    DIVISI_INLINE Lanes<Out, N> name(const Lanes<T, N, true>& a, const More&... more) { \
        return {name(a.low, more.low...), name(a.high, more.high...)}; \
    }
#define DIVISI_BINARY(name, Out, value) \
    template <class T, int N> \
    DIVISI_INLINE Lanes<Out, N> name(const Lanes<T, N, false>& a, const Lanes<T, N, false>& b) { return value; } \
    template <class T, int N> \
    DIVISI_INLINE Lanes<Out, N> name(const Lanes<T, N, true>& a, const Lanes<T, N, true>& b) { \
        return {name(a.low, b.low), name(a.high, b.high)}; \
    }
#define DIVISI_PLAIN(name, value) DIVISI_BINARY(name, T, (Lanes<T, N>::of(Raw<T, N>(value))))
#define DIVISI_WRAPS(op) DIVISI_PLAIN(operator op, (Raw<Wrapping<T>, N>(a.raw) op Raw<Wrapping<T>, N>(b.raw)))
#define DIVISI_COMPARES(op) \
    DIVISI_BINARY(operator op, int, (convert<int>(Lanes<Signed<T>, N>::of(Raw<Signed<T>, N>((a.raw op b.raw) & 1)))))

DIVISI_WRAPS(+) DIVISI_WRAPS(-) DIVISI_WRAPS(*) DIVISI_WRAPS(<<) DIVISI_WRAPS(&) DIVISI_WRAPS(|) DIVISI_WRAPS(^)
DIVISI_COMPARES(<) DIVISI_COMPARES(<=) DIVISI_COMPARES(>) DIVISI_COMPARES(>=) DIVISI_COMPARES(==) DIVISI_COMPARES(!=)
DIVISI_PLAIN(operator/, a.raw / b.raw)
DIVISI_PLAIN(operator>>, a.raw >> b.raw)
// The second wins against NaN.
DIVISI_BINARY(minimum, T, blend(a.raw < b.raw, b, a))
DIVISI_BINARY(maximum, T, blend(a.raw > b.raw, b, a))

template <int N> DIVISI_INLINE Reals<N> operator-(const Reals<N>& x) { return Reals<N>(with_bits(kSign)) - x; }

#ifndef __clang__
DIVISI_INLINE real1 magnitude(const real1& x) { return real1(DIVISI_LIBRARY(fabs)(x.raw)); }
#endif
template <int N> DIVISI_INLINE Reals<N> magnitude(const Reals<N>& x) {
    return as_real(as_bits(x) & Lanes<Bits, N>(~kSign));
}
template <int N> DIVISI_INLINE Ints<N> magnitude(const Ints<N>& x) { return maximum(x, Ints<N>(0) - x); }

// A function of the library, which the compiler has an instruction for.
#define DIVISI_BY_LANES(name, function) \
    template <int... Is, int N, class... More> \
    DIVISI_INLINE Reals<N> name##_by_lanes(Indices<Is...>, const Reals<N>& x, const More&... more) { \
        struct One { \
            DIVISI_INLINE static real1 at(int at, const Reals<N>& x, const More&... more) { \
                return real1(DIVISI_LIBRARY(function)(lane(x, at).raw, lane(more, at).raw...)); \
            } \
        }; \
        const real all[] = {One::at(Is, x, more...).raw...}; \
        return Reals<N>::from(all); \
    }
DIVISI_BY_LANES(square_root, sqrt)
DIVISI_BY_LANES(round_down, floor)
DIVISI_BY_LANES(fused, fma)

// GCC has these for whole registers only by their names for each processor.
#define DIVISI_NAMED(name, T, N, intrinsic) \
    DIVISI_INLINE Lanes<T, N, false> name(const Lanes<T, N, false>& x) { return Lanes<T, N, false>::of(intrinsic); }
#define DIVISI_NAMED_MAD(T, N, intrinsic) \
    DIVISI_INLINE Lanes<T, N, false> mad( \
        const Lanes<T, N, false>& a, const Lanes<T, N, false>& b, const Lanes<T, N, false>& c) { \
        return Lanes<T, N, false>::of(intrinsic); \
    }
#define DIVISI_X86(T, N, prefix, suffix) \
    DIVISI_NAMED(square_root, T, N, prefix##_sqrt_##suffix(x.raw)) \
    DIVISI_NAMED(round_down, T, N, prefix##_floor_##suffix(x.raw)) \
    DIVISI_NAMED_MAD(T, N, prefix##_fmadd_##suffix(a.raw, b.raw, c.raw))
#define DIVISI_AVX512(T, N, all, suffix) \
    DIVISI_NAMED(square_root, T, N, _mm512_maskz_sqrt_##suffix(all, x.raw)) \
    DIVISI_NAMED(round_down, T, N, _mm512_floor_##suffix(x.raw)) \
    DIVISI_NAMED_MAD(T, N, _mm512_fmadd_##suffix(a.raw, b.raw, c.raw))
#define DIVISI_NEON(T, N, suffix) \
    DIVISI_NAMED(square_root, T, N, vsqrt##suffix(x.raw)) \
    DIVISI_NAMED(round_down, T, N, vrndm##suffix(x.raw)) \
    DIVISI_NAMED_MAD(T, N, vfma##suffix(c.raw, a.raw, b.raw))
#if defined(__clang__)
#elif defined(__AVX2__) && defined(__FMA__)
DIVISI_X86(float, 4, _mm, ps) DIVISI_X86(float, 8, _mm256, ps)
DIVISI_X86(double, 2, _mm, pd) DIVISI_X86(double, 4, _mm256, pd)
#ifdef __AVX512F__
DIVISI_AVX512(float, 16, 0xffff, ps) DIVISI_AVX512(double, 8, 0xff, pd)
#endif
#elif defined(__SSE2__)
DIVISI_NAMED(square_root, float, 4, _mm_sqrt_ps(x.raw)) DIVISI_NAMED(square_root, double, 2, _mm_sqrt_pd(x.raw))
#elif defined(__aarch64__)
DIVISI_NEON(float, 2, _f32) DIVISI_NEON(float, 4, q_f32) DIVISI_NEON(double, 2, q_f64)
#endif

template <int N> DIVISI_INLINE Reals<N> square_root(const Lanes<real, N, false>& x) {
#if DIVISI_HAS(__builtin_elementwise_sqrt)
    return Reals<N>::of(__builtin_elementwise_sqrt(x.raw));
#else
    return square_root_by_lanes(Count<N>(), x);
#endif
}
DIVISI_ON_HALVES(square_root, T)

template <int N> DIVISI_INLINE Reals<N> round_even(const Reals<N>& x) {
#if DIVISI_HAS(__builtin_elementwise_roundeven) && (defined(__SSE4_1__) || defined(__aarch64__) || defined(__wasm__))
    return Reals<N>::of(__builtin_elementwise_roundeven(x.raw));
#else
    // From here on every real is whole, so adding this rounds.
    const Reals<N> whole(real(sizeof(real) == 8 ? 4503599627370496.0 : 8388608.0)), size = magnitude(x);
    return choose(size < whole, x, as_real(as_bits(size + whole - whole) | (as_bits(x) ^ as_bits(size))));
#endif
}

template <int N> DIVISI_INLINE Reals<N> round_down(const Lanes<real, N, false>& x) {
#if !defined(__SSE4_1__) && !defined(__aarch64__) && !defined(__wasm__)
    const Reals<N> nearest = round_even(x);
    return nearest - choose(nearest > x, Reals<N>(real(0)), Reals<N>(real(1)));
#elif DIVISI_HAS(__builtin_elementwise_floor)
    return Reals<N>::of(__builtin_elementwise_floor(x.raw));
#else
    return round_down_by_lanes(Count<N>(), x);
#endif
}
DIVISI_ON_HALVES(round_down, T)
template <int N> DIVISI_INLINE Reals<N> round_up(const Reals<N>& x) { return -round_down(-x); }

// `a * b + c`, rounded once where the processor has an instruction for that.
template <int N> DIVISI_INLINE Reals<N> mad(const Lanes<real, N, false>& a, const Reals<N>& b, const Reals<N>& c) {
#if defined(__clang__)
#pragma clang fp contract(on)
    return Reals<N>::of(a.raw * b.raw + c.raw);
#elif defined(__FP_FAST_FMA)
    return fused_by_lanes(Count<N>(), a, b, c);
#else
    return a * b + c;
#endif
}
DIVISI_ON_HALVES(mad, T)

// The same, where a maths function needs every bit of the product.
template <int N> DIVISI_INLINE Reals<N> fused(const Lanes<real, N, false>& a, const Reals<N>& b, const Reals<N>& c) {
#if defined(__FMA__) || defined(__aarch64__)
    return mad(a, b, c);
#else
    if (N == 1 && sizeof(real) == 4) return Reals<N>(real(double(lane(a, 0).raw) * lane(b, 0).raw + lane(c, 0).raw));
    if (sizeof(real) == 8) return fused_by_lanes(Count<N>(), a, b, c);
    const int n = N + (N == 1);
    const Raw<double, n> x = __builtin_convertvector(Reals<n>(a).raw, Raw<double, n>);
    const Raw<double, n> y = __builtin_convertvector(Reals<n>(b).raw, Raw<double, n>);
    const Raw<double, n> z = __builtin_convertvector(Reals<n>(c).raw, Raw<double, n>);
    const Raw<real, n> sum = __builtin_convertvector(x * y + z, Raw<real, n>);
    Reals<N> result;
    __builtin_memcpy(&result.raw, &sum, sizeof result.raw);
    return result;
#endif
}
DIVISI_ON_HALVES(fused, T)

// Truncates and saturates, with 0 for NaN.
template <int N> DIVISI_INLINE Ints<N> to_int(const Reals<N>& x) {
    const Reals<N> limit(real(2147483648.0)), zero(real(0));
    const Ints<N> fits = magnitude(x) < limit;
    if (!any(fits == Ints<N>(0))) return convert<int>(x);
    const Ints<N> end = choose(x > zero, choose(x < zero, Ints<N>(0), Ints<N>(-2147483647 - 1)), Ints<N>(2147483647));
    return choose(fits, end, convert<int>(choose(fits, zero, x)));
}
template <int N> DIVISI_INLINE Reals<N> to_real(const Ints<N>& x) { return convert<real>(x); }

// A remainder of 0 for a divisor of 0. A counter is mostly less than its period, and then needs no division.
template <int N> DIVISI_INLINE Ints<N> modulo(const Ints<N>& a, const Ints<N>& b) {
    if (!any((a < Ints<N>(0)) | (a >= b))) return a;
    const Ints<N> divisor = choose((b == Ints<N>(0)) | (b == Ints<N>(-1)), b, Ints<N>(1));
    return a - a / divisor * divisor;
}

// A negative power of an integer is truncated.
inline int1 whole_power(const int1& base, const int1& exponent) {
    if (exponent.raw < 0 && base.raw == 0) return int1(2147483647);
    if (exponent.raw < 0 && base.raw != 1 && base.raw != -1) return int1(0);
    int1 product(1), square = base;
    for (unsigned left = unsigned(exponent.raw); left > 0; left /= 2, square = square * square) {
        if (left % 2) product = product * square;
    }
    return product;
}

template <int N> DIVISI_INLINE Ints<N> is_infinite(const Reals<N>& x) {
    const Reals<N> infinity(with_bits(Bits(sizeof(real) == 8 ? 0x7ffull << 52 : 0xffull << 23)));
    return (x == infinity) - (x == -infinity);
}

// The exact value, by way of a branch: so the processor goes on with the usual one, and need not wait.
template <class T, int N> DIVISI_INLINE Lanes<T, N> guess(const Lanes<T, N>& usual, const Lanes<T, N>& exact) {
    if (!any(as_bits(usual) != as_bits(exact))) return usual;
    __asm__ volatile("");
    return exact;
}

#undef DIVISI_ON_HALVES
#undef DIVISI_BINARY
#undef DIVISI_PLAIN
#undef DIVISI_WRAPS
#undef DIVISI_COMPARES
#undef DIVISI_BY_LANES
#undef DIVISI_NAMED
#undef DIVISI_NAMED_MAD
#undef DIVISI_X86
#undef DIVISI_AVX512
#undef DIVISI_NEON
