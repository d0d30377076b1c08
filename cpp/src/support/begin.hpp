#include <cstddef>
#include <cstring>
#include <new>
#include <type_traits>

#if !defined(__GNUC__) && !defined(__clang__)
#error "This class needs the vector extensions of GCC or clang. In Visual Studio, choose clang-cl."
#elif !defined(__clang__) && defined(__SSE2__)
#include <immintrin.h>
#elif !defined(__clang__) && defined(__aarch64__)
#include <arm_neon.h>
#endif

// The arithmetic is already in its best order, and counts on infinities. So -ffast-math is undone until the end.
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma float_control(precise, on, push)
#pragma clang fp contract(off) reassociate(off)
#pragma clang diagnostic pop
#else
#pragma GCC push_options
#pragma GCC optimize("no-fast-math", "no-math-errno", "no-trapping-math", "fp-contract=off")
#endif

#define DIVISI_INLINE inline __attribute__((always_inline))
#define DIVISI_RARE static __attribute__((noinline, cold))
#if defined(__clang__) && defined(__AVX512F__)
#define DIVISI_LOOP static __attribute__((noinline, min_vector_width(512)))
#else
#define DIVISI_LOOP static __attribute__((noinline))
#endif
// Unrolled, a loop would mostly need more registers than there are.
#ifdef __clang__
#define DIVISI_FOR _Pragma("nounroll") for
#else
#define DIVISI_FOR for
#endif
#ifdef __has_builtin
#define DIVISI_HAS(builtin) __has_builtin(builtin)
#else
#define DIVISI_HAS(builtin) 0
#endif
