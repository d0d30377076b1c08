#undef DIVISI_INLINE
#undef DIVISI_RARE
#undef DIVISI_LOOP
#undef DIVISI_FOR
#undef DIVISI_HAS
#undef DIVISI_LIBRARY

#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma float_control(pop)
#pragma clang diagnostic pop
#else
#pragma GCC pop_options
#endif
