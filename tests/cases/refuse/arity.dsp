// Line 3: two outputs meet three inputs. The message names both sides and both counts.
three(a, b, c) = a * b + c;
process = _, _ : three; //! `_, _` has 2 outputs, but `three` has 3 inputs
