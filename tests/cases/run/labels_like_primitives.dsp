// Labels are plain text. Every sample is 6.
process = nentry("max", 1, 0, 9, 1) + nentry("sin", 2, 0, 9, 1) + nentry("Lautstärke 音量", 3, 0, 9, 1);
//= 6
//: nentry /labels_like_primitives/Lautstärke_音量
//: nentry /labels_like_primitives/max
//: nentry /labels_like_primitives/sin
