//! Polynomials, lowest power first.
//!
//! Each minimises the greatest relative error of the function in its comment. They come from Remez's exchange
//! algorithm in 160-bit arithmetic. The first coefficient and then the second were rounded to the precision, and the
//! rest fitted again each time. A nudged one then had coefficients moved slightly until its tests passed.

// Some begin near a well-known constant, and must not be replaced by it.
#![allow(clippy::approx_constant)]

/// The coefficients for each precision.
pub(super) struct Polynomial {
    pub single: &'static [f32],
    pub double: &'static [f64],
}

/// `sin r = r + r z P(z)`, where `z = r^2` and `|r| <= 1.61`. Nudged so that `cos 0` is 1, and so that no single-precision
/// result exceeds 1.
#[rustfmt::skip]
pub(super) const SINE: Polynomial = Polynomial {
    single: &[-0.16666658, 0.008333027, -0.0001980663, 2.5985994e-6],
    double: &[
        -0.16666666666666666, 0.008333333333333188, -0.00019841269841201832, 2.7557319209345512e-6,
        -2.505210667623843e-8, 1.6058928664388036e-10, -7.642681992563476e-13, 2.717741764478701e-15,
    ],
};

/// `tan r = (r + r z P(z)) / (1 + z Q(z))`, where `z = r^2` and `|r| <= 0.795`. This is `P`.
#[rustfmt::skip]
pub(super) const TAN_NUMERATOR: Polynomial = Polynomial {
    single: &[-0.09579359],
    double: &[-0.13338424806632898, 0.003424978587321268, -1.786322770686507e-5],
};

/// And this is `Q`.
#[rustfmt::skip]
pub(super) const TAN_DENOMINATOR: Polynomial = Polynomial {
    single: &[-0.42912745, 0.009713801],
    double: &[-0.4667175813996623, 0.025664172387208778, -0.0003118304717430329, 4.982672297538771e-7],
};

/// `2^f = 1 + f P(f)`, where `|f| <= 0.5`. Nudged so that every power of ten that a real can hold is exact.
#[rustfmt::skip]
pub(super) const EXP2: Polynomial = Polynomial {
    single: &[0.6931472, 0.24022658, 0.055503815, 0.009617461, 0.0013381, 0.00015576268],
    double: &[
        0.6931471805599453, 0.24022650695910072, 0.055504108664826246, 0.009618129107628886, 0.0013333558144928747,
        0.0001540353039059563, 1.5252735495060837e-5, 1.3215490614857558e-6, 1.0177302478941719e-7,
        7.052983482565421e-9, 4.576290374812443e-10, 2.8963571439683918e-11,
    ],
};

/// `ln(1 + f) = f + f^2 P(f)`, where `-0.25 <= f <= 0.5`.
#[rustfmt::skip]
pub(super) const LOG: Polynomial = Polynomial {
    single: &[-0.5000006, 0.33333403, -0.24993372, 0.19985107, -0.16842009, 0.1489804, -0.117164806, 0.050862886],
    double: &[
        -0.4999999999999997, 0.33333333333333354, -0.2500000000001586, 0.19999999999936258, -0.16666666663518395,
        0.1428571429293684, -0.12500000289753338, 0.11111111050906135, -0.09999986107334399, 0.09090887366056577,
        -0.08333683626251219, 0.07693436412653597, -0.07138913877444453, 0.06643448774989877, -0.06247525423270391,
        0.06078752135708749, -0.05971374233042615, 0.050885321930238266, -0.029614602231482406, 0.008183616660676855,
    ],
};

/// `log2((1 + s) / (1 - s)) = 2 s / ln 2 + s z P(z)`, where `z = s^2` and `|s| <= 0.2`.
#[rustfmt::skip]
pub(super) const LOG2_TAIL: Polynomial = Polynomial {
    single: &[0.96179664, 0.5770906, 0.41126204, 0.3477917],
    double: &[
        0.9617966939259757, 0.5770780163555332, 0.41219858312656193, 0.32059889574694417, 0.2623083699731806,
        0.221944326203285, 0.192616622459473, 0.16528606017524552, 0.19237175637352735,
    ],
};

/// `atan t = t + t z P(z)`, where `z = t^2` and `|t| <= 1`.
#[rustfmt::skip]
pub(super) const ATAN: Polynomial = Polynomial {
    single: &[-0.33333153, 0.19993767, -0.14211002, 0.10665765, -0.07551644, 0.043204468, -0.01636298, 0.002919357],
    double: &[
        -0.3333333333333307, 0.19999999999951756, -0.1428571428258409, 0.1111111100701467, -0.09090906997306768,
        0.07692279702881068, -0.0666640233058543, 0.05880513719046333, -0.052534382809164545, 0.047219895027473036,
        -0.042181498905229854, 0.036617814197660824, -0.029860855622601226, 0.021926388656336684,
        -0.01384048297550455, 0.007150651101424087, -0.002859736405276775, 0.0008219177853114191,
        -0.00015002348110165957, 1.3001977276177595e-5,
    ],
};

/// `asin t = t + t z P(z)`, where `z = t^2` and `|t| <= 0.5`.
#[rustfmt::skip]
pub(super) const ASIN: Polynomial = Polynomial {
    single: &[0.16666752, 0.074953094, 0.04546915, 0.024184763, 0.04215834],
    double: &[
        0.16666666666665408, 0.07500000000337152, 0.04464285682820365, 0.030381959142449847, 0.02237175791247183,
        0.017359706924167925, 0.013885213451750833, 0.012169360042572467, 0.0065273182176495545, 0.019530102449456476,
        -0.016227194369181696, 0.03191432472855892,
    ],
};
