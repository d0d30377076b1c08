// Unlike effects in series. No two are independent, so a second core helps only as a stage of a pipeline.
declare name "pedals";
import("stdfaust.lib");

depth = hslider("depth", 0.5, 0, 0.9, 0.01);
size = hslider("size", 1, 0.5, 3, 0.01);

squeeze = co.compressor_stereo(4, -24, 0.005, 0.1);
drive = par(c, 2, *(4) : aa.tanh1);
wah = par(c, 2, ve.moog_vcf_2bn(depth, 1800 + 1500 * os.oscrs(0.3 + c)));
phase = pf.phaser2_stereo(4, 1000, 100, 1.5, 800, 0.5, depth, 0.3, 0);
cloud = re.greyhole(0.2, 0.1, size, 0.7, 0.5, 0.1, 2);
plate = re.dattorro_rev_default;
hall = re.jpverb(2, 0.1, size, 0.7, 0.1, 2, 1, 1, 1, 500, 2000);

process = squeeze : drive : wah : phase : cloud : plate : hall : *(0.25), *(0.25);
