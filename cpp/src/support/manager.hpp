// ---- Lines and tables that are apart, in a memory manager's memory ----

template <class T> DIVISI_INLINE void describe(dsp_memory_manager* manager, const char* name, int reads, int writes) {
    const auto type = sizeof(real) == 8 ? dsp_memory_manager::kDouble_ptr : dsp_memory_manager::kFloat_ptr;
    manager->info(name, type, sizeof(T) / sizeof(real), sizeof(T), std::size_t(reads), std::size_t(writes));
}

template <class T> DIVISI_INLINE bool acquire(dsp_memory_manager* manager, T*& zone) {
    if (!zone) zone = static_cast<T*>(manager->allocate(sizeof(T)));
    return zone != nullptr;
}

template <class T> DIVISI_INLINE void release(dsp_memory_manager* manager, T*& zone) {
    if (zone) manager->destroy(zone);
    zone = nullptr;
}
