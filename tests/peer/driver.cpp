// Plays one class for `peer conform --cpp`: driver RATE FRAMES BLOCK INPUT OUTPUT [ADDRESS=VALUE@FRAME]...
// The two files hold floats, channel after channel. Prints the class's interface as JSON.
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <string>
#include <vector>

#include "faust/dsp/dsp.h"
#include "faust/gui/JSONUI.h"
#include "faust/gui/MapUI.h"

dsp* make_class();

int main(int count, char** words) {
    const int rate = atoi(words[1]), frames = atoi(words[2]), block = atoi(words[3]);
    const std::unique_ptr<dsp> program(make_class());
    program->init(rate);
    const int inputs = program->getNumInputs(), outputs = program->getNumOutputs();
    JSONUI json(inputs, outputs);
    MapUI controls;
    program->buildUserInterface(&json);
    program->buildUserInterface(&controls);

    std::vector<float> file(size_t(inputs) * frames);
    const auto bytes = [&] { return reinterpret_cast<char*>(file.data()); };
    if (!std::ifstream(words[4], std::ios::binary).read(bytes(), file.size() * sizeof(float))) return 1;
    std::vector<FAUSTFLOAT> in(file.begin(), file.end()), out(size_t(outputs) * frames);
    for (int start = 0; start < frames; start += block) {
        for (int at = 6; at < count; at++) {
            const std::string setting = words[at];
            const size_t equals = setting.rfind('=');
            if (atoi(words[at] + setting.rfind('@') + 1) != start) continue;
            controls.setParamValue(setting.substr(0, equals), FAUSTFLOAT(atof(words[at] + equals + 1)));
        }
        std::vector<FAUSTFLOAT*> sources, targets;
        for (int channel = 0; channel < inputs; channel++) sources.push_back(&in[size_t(channel) * frames + start]);
        for (int channel = 0; channel < outputs; channel++) targets.push_back(&out[size_t(channel) * frames + start]);
        program->compute(block, sources.data(), targets.data());
    }

    file.assign(out.begin(), out.end());
    if (!std::ofstream(words[5], std::ios::binary).write(bytes(), file.size() * sizeof(float)).flush()) return 1;
    puts(json.JSON().c_str());
    return 0;
}
