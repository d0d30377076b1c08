// ---- The host's side: its memory, its floating-point mode and its buffers ----

// A `T` on a cache line, wherever `new` or a memory manager puts this.
template <class T> class Aligned {
    unsigned char bytes[sizeof(T) + 63];

    std::size_t padding() const { return -reinterpret_cast<std::size_t>(bytes) % 64; }

  public:
    Aligned() { new (bytes + padding()) T(); }
    Aligned(const Aligned& other) { new (bytes + padding()) T(*other); }
    Aligned& operator=(const Aligned& other) { **this = *other; return *this; }
    T& operator*() { return *reinterpret_cast<T*>(bytes + padding()); }
    T* operator->() { return &**this; }
    const T& operator*() const { return *reinterpret_cast<const T*>(bytes + padding()); }
};

// While it lives, this thread takes denormals for zero. They are slow, and a decaying filter ends among them.
class FlushDenormals {
#if defined(__SSE2__)
    typedef unsigned Mode;
    static const Mode kFlush = 0x8040;
    static Mode get() { Mode mode; __asm__ volatile("stmxcsr %0" : "=m"(mode)); return mode; }
    static void set(Mode mode) { __asm__ volatile("ldmxcsr %0" : : "m"(mode) : "memory"); }
#elif defined(__aarch64__)
    typedef unsigned long long Mode;
    static const Mode kFlush = 1 << 24;
    static Mode get() { Mode mode; __asm__ volatile("mrs %0, fpcr" : "=r"(mode)); return mode; }
    static void set(Mode mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }
#elif defined(__arm__) && defined(__ARM_FP)
    typedef unsigned Mode;
    static const Mode kFlush = 1 << 24;
    static Mode get() { Mode mode; __asm__ volatile("vmrs %0, fpscr" : "=r"(mode)); return mode; }
    static void set(Mode mode) { __asm__ volatile("vmsr fpscr, %0" : : "r"(mode) : "memory"); }
#else
    typedef unsigned Mode;
    static const Mode kFlush = 0;
    static Mode get() { return 0; }
    static void set(Mode) {}
#endif
    const Mode before;

  public:
    FlushDenormals() : before(get()) { if (~before & kFlush) set(before | kFlush); }
    ~FlushDenormals() { if (~before & kFlush) set(before); }
};

// Gives a cell a new value, and tells whether that is a change.
DIVISI_INLINE bool follow(real1& cell, const real1& value) {
    if (!differs(cell, value)) return false;
    cell = value;
    return true;
}

// Where the loops find each channel during a round: in the host's buffers, or in a copy.
template <int Inputs, int Outputs, int Round> struct Ports {
    static const int kInputs = Inputs, kOutputs = Outputs, kRound = Round;
    real copies[Inputs + Outputs + (Inputs + Outputs == 0)][Round + 16];
    const real* inputs[Inputs + (Inputs == 0)];
    real* outputs[Outputs + (Outputs == 0)];
};

// Between cells of one type it copies bits, since a table's integers pass this way.
template <class From, class To> DIVISI_INLINE void copy(const From* from, To* to, int count) {
    for (int at = 0; at < count; at++) to[at] = To(from[at]);
}
template <class T> DIVISI_INLINE void copy(const T* from, T* to, int count) {
    __builtin_memcpy(static_cast<void*>(to), from, sizeof(T) * std::size_t(count));
}

template <class Sample> DIVISI_INLINE bool is_among(const Sample* channel, Sample* const* channels, int count) {
    bool found = false;
    for (int at = 0; at < count; at++) found |= channels[at] == channel;
    return found;
}

// Runs any number of frames, in rounds of whole vectors and then of what is left.
template <class State, class Sample>
DIVISI_INLINE void process(State& s, int count, Sample** inputs, Sample** outputs) {
    const bool is_real = std::is_same<Sample, real>::value;
    bool copies_inputs = !is_real, copies_outputs = !is_real;
    for (int at = 0; at < s.kOutputs; at++) {
        copies_inputs |= is_among(outputs[at], inputs, s.kInputs);
        copies_outputs |= s.kReadsOutputs && is_among(outputs[at], outputs, at);
    }
    for (int done = 0, frames; done < count; done += frames) {
        frames = count - done < s.kRound ? count - done : int(s.kRound);
        const bool is_ragged = frames < s.kLanes;
        if (!is_ragged) frames -= frames % s.kLanes;
        else if (frames > s.kShortestStep) frames = s.kShortestStep;
        for (int at = 0; at < s.kInputs; at++) {
            s.inputs[at] = copies_inputs || is_ragged ? s.copies[at] : reinterpret_cast<const real*>(inputs[at] + done);
            if (copies_inputs || is_ragged) copy(inputs[at] + done, s.copies[at], frames);
        }
        for (int at = 0; at < s.kOutputs; at++) {
            real* const own = s.copies[s.kInputs + at];
            s.outputs[at] = copies_outputs || is_ragged ? own : reinterpret_cast<real*>(outputs[at] + done);
        }
        run(s, frames);
        s.time += unsigned(frames);
        for (int at = 0; at < s.kOutputs && (copies_outputs || is_ragged); at++) {
            copy(s.outputs[at], outputs[at] + done, frames);
        }
    }
}
