// A host for the class in class.h, which takes orders on standard input. `rig.rs` gives them.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <new>
#include <string>
#include <vector>

#ifndef FAUSTFLOAT
#define FAUSTFLOAT float
#endif

static long allocations = 0;
__attribute__((noinline)) void* operator new(std::size_t size) { return allocations++, std::malloc(size); }
__attribute__((noinline)) void operator delete(void* memory) noexcept { std::free(memory); }
__attribute__((noinline)) void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

typedef std::vector<double> Numbers;

static void say(const char* what, const std::vector<const char*>& texts, const Numbers& numbers = {}) {
    std::printf("%s", what);
    for (const char* text : texts) {
        std::printf(" x");
        for (; *text; text++) std::printf("%02x", static_cast<unsigned char>(*text));
    }
    for (const double number : numbers) std::printf(" %.17g", number);
    std::printf("\n");
}

struct Meta {
    void declare(const char* key, const char* value) { say("meta", {key, value}); }
};

struct UI {
    typedef FAUSTFLOAT F;
    bool tells = false;
    std::vector<F*> controls, meters;

    void show(const char* what, const char* label, const Numbers& numbers = {}) {
        if (tells) say(what, {label}, numbers);
    }
    void control(const char* what, const char* label, F* zone, const Numbers& numbers = {}) {
        controls.push_back(zone), show(what, label, numbers);
    }
    void meter(const char* what, const char* label, F* zone, F low, F high) {
        meters.push_back(zone), show(what, label, {low, high});
    }
    void openTabBox(const char* label) { show("tgroup", label); }
    void openHorizontalBox(const char* label) { show("hgroup", label); }
    void openVerticalBox(const char* label) { show("vgroup", label); }
    void closeBox() { if (tells) say("end", {}); }
    void declare(F* zone, const char* key, const char* value) {
        if (tells) say(zone ? "own" : "group's", {key, value});
    }
    void addButton(const char* label, F* zone) { control("button", label, zone); }
    void addCheckButton(const char* label, F* zone) { control("checkbox", label, zone); }
    void addVerticalSlider(const char* label, F* zone, F a, F b, F c, F d) {
        control("vslider", label, zone, {a, b, c, d});
    }
    void addHorizontalSlider(const char* label, F* zone, F a, F b, F c, F d) {
        control("hslider", label, zone, {a, b, c, d});
    }
    void addNumEntry(const char* label, F* zone, F a, F b, F c, F d) { control("nentry", label, zone, {a, b, c, d}); }
    void addVerticalBargraph(const char* label, F* zone, F low, F high) { meter("vbargraph", label, zone, low, high); }
    void addHorizontalBargraph(const char* label, F* zone, F low, F high) {
        meter("hbargraph", label, zone, low, high);
    }
};

struct dsp {
    virtual ~dsp() {}
};

// Gives memory that is dirty, and on no cache line.
struct dsp_memory_manager {
    enum MemType { kFloat_ptr, kDouble_ptr, kObj_ptr };
    long left = -1;
    std::map<void*, std::size_t> given;

    void begin(std::size_t count) { say("begin", {}, {double(count)}); }
    void info(const char* name, MemType type, size_t size, size_t bytes, size_t reads, size_t writes) {
        say("zone", {name}, {double(type), double(size), double(bytes), double(reads), double(writes)});
    }
    void end() {}
    void* allocate(std::size_t size) {
        if (left-- == 0) return nullptr;
        say("allocate", {}, {double(size)});
        void* const memory = static_cast<char*>(std::memset(std::malloc(size + 8), 0x7f, size + 8)) + 8;
        return given[memory] = size, memory;
    }
    void destroy(void* memory) {
        if (!given.erase(memory)) std::abort();
        std::free(static_cast<char*>(memory) - 8);
    }
};

#include "class.h"

#ifdef MANAGED
static mydsp* create() { return mydsp::create(); }
static void destroy(mydsp* program) { mydsp::destroy(program); }
#else
static mydsp* create() { return new mydsp(); }
static void destroy(mydsp* program) { delete program; }
#endif

static double number() {
    double number;
    if (std::scanf("%lf", &number) != 1) std::abort();
    return number;
}

// Each buffer has just the room that the block needs. With `how` 1 the outputs are the inputs, last to first, and
// with 2 all but the last output are one buffer.
static void play(mydsp& program, int frames, int how) {
    const int inputs = program.getNumInputs(), outputs = program.getNumOutputs();
    std::vector<std::vector<FAUSTFLOAT>> buffers(inputs + outputs, std::vector<FAUSTFLOAT>(frames));
    std::vector<FAUSTFLOAT*> channels;
    for (auto& buffer : buffers) channels.push_back(buffer.data());
    for (int at = 0; at < inputs * frames; at++) channels[at / frames][at % frames] = FAUSTFLOAT(number());
    for (int at = 0; at < outputs; at++) {
        if (how == 1 && at < inputs) channels[inputs + at] = channels[inputs - 1 - at];
        if (how == 2 && at + 1 < outputs) channels[inputs + at] = channels[inputs];
    }
    const long before = allocations;
    program.compute(frames, channels.data(), channels.data() + inputs);
#ifndef __FAST_MATH__
    volatile float tiny = 1e-38f, half = 0.5f;
    if (tiny * half == 0) std::puts("fault: the host's denormals are still flushed");
#endif
    if (allocations != before) std::puts("fault: compute allocates");
    for (int at = 0; at < outputs; at++) say("out", {}, {channels[inputs + at], channels[inputs + at] + frames});
}

int main() {
    static dsp_memory_manager manager;
#ifdef MANAGED
    mydsp::fManager = &manager;
#endif
    mydsp* program = nullptr;
    for (char word[16]; std::scanf("%15s", word) == 1;) {
        const std::string order = word;
        UI ui;
        ui.tells = order == "describe";
        if (program) program->buildUserInterface(&ui);
        if (order == "init") {
            const int rate = int(number());
            mydsp::classInit(rate);
            if (!program) program = create();
            if (program) program->init(rate);
            say("rate", {}, {program ? program->getSampleRate() : -1.0});
#ifdef MANAGED
        } else if (order == "zones") {
            mydsp::memoryInfo();
        } else if (order == "ration") {
            manager.left = long(number());
#endif
        } else if (!program) {
            std::abort();
        } else if (order == "play") {
            const int frames = int(number());
            play(*program, frames, int(number()));
        } else if (order == "set") {
            FAUSTFLOAT* const zone = ui.controls.at(std::size_t(number()));
            *zone = FAUSTFLOAT(number());
        } else if (order == "meters") {
            for (const FAUSTFLOAT* zone : ui.meters) say("meter", {}, {*zone});
        } else if (order == "clone") {
            mydsp* const twin = program->clone();
            program->instanceClear();
            destroy(program);
            program = twin;
        } else if (order == "clear") {
            program->instanceClear();
        } else if (order == "reset") {
            program->instanceResetUserInterface();
        } else if (order == "describe") {
            Meta meta;
            program->metadata(&meta);
        } else {
            std::abort();
        }
    }
    if (program) destroy(program);
#ifdef MANAGED
    mydsp::classDestroy();
#endif
    if (!manager.given.empty()) std::puts("fault: memory was not given back");
}
