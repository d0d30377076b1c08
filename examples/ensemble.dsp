// Sixty-four string players in four sections, who go round four chords in a hall.
// Each has a vibrato, a bow and a body of their own, so lanes and cores have plenty to share.
declare name "Ensemble";
declare author "Divisi";
declare version "1.0";
declare description "A string orchestra that plays by itself";

import("stdfaust.lib");

players = 64;

bar = hslider("h:[0]score/[0]bar [unit:s]", 2, 0.5, 8, 0.01);
key = hslider("h:[0]score/[1]key [unit:semitones]", 0, -12, 12, 1);
vibrato = hslider("h:[1]players/[0]vibrato [unit:cents]", 12, 0, 50, 0.1) : si.smoo;
spread = hslider("h:[1]players/[1]spread [unit:cents]", 9, 0, 40, 0.1) : si.smoo;
bite = hslider("h:[1]players/[2]bite [unit:Hz] [scale:log]", 2500, 400, 8000, 1) : si.smoo;
hall = hslider("h:[2]room/[0]hall", 0.35, 0, 1, 0.01) : si.smoo;
level = hslider("h:[2]room/[1]level [unit:dB]", -6, -60, 0, 0.1) : ba.db2linear : si.smoo;

// A minor, F, C and G, as the keys of the basses, cellos, violas and violins.
score = waveform{45, 57, 64, 72, 41, 57, 65, 72, 48, 55, 64, 72, 43, 55, 62, 71};
bars = 4 * os.lf_sawpos(0.25 / bar);
note(section) = score, 4 * int(bars) + section : rdtable : +(key);

// The bows rise and fall once in each bar.
swell = sin(ma.PI * ma.frac(bars)) : max(0) : sqrt;

// A number from -1 to 1 that differs for each player and each trait.
quirk(i, trait) = sin(12.9 * i + 78.2 * trait + 1);

player(i) = os.sawtooth(pitch) * swell : bow : body <: *(sqrt(1 - seat)), *(sqrt(seat))
with {
    section = int(4 * i / players);
    cents = spread * quirk(i, 0) + vibrato * swell * os.oscrs(5.3 + 0.7 * quirk(i, 1));
    pitch = ba.midikey2hz(note(section) + cents / 100);
    bow = fi.svf.lp(bite * (0.3 + swell) * (1 + 0.2 * quirk(i, 2)), 0.8);
    body = seq(mode, 3, fi.peak_eq_cq(6, (150 + 45 * section) * 2.7 ^ mode * (1 + 0.1 * quirk(i, 3 + mode)), 3));
    seat = 0.9 - 0.8 * i / players;
};

room = _, _ <: (_, _), (re.zita_rev1_stereo(40, 200, 6000, 3, 2.5, 192000) : *(hall), *(hall)) :> _, _;

process = par(i, players, player(i)) :> par(side, 2, *(level / 20)) : room;
