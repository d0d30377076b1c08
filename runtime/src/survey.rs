//! One pass over audio that finds whatever is not fit for a host.

/// What some samples hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// The greatest magnitude, which is not finite if any sample is not.
    pub peak: f32,
    /// Whether any is so small that it would slow whatever comes next.
    pub has_denormals: bool,
}

impl Survey {
    /// Looks for both.
    #[inline]
    pub fn of(samples: &[f32]) -> Survey {
        widely::<true>(samples)
    }

    /// Only the peak, which takes half the time.
    #[inline]
    pub fn peak(samples: &[f32]) -> f32 {
        widely::<false>(samples).peak
    }
}

/// Looks with the widest vectors that pay.
#[inline]
fn widely<const DENORMALS: bool>(samples: &[f32]) -> Survey {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn wide<const DENORMALS: bool>(samples: &[f32]) -> Survey {
            survey::<DENORMALS>(samples)
        }
        // SAFETY: the processor has the feature.
        return unsafe { wide::<DENORMALS>(samples) };
    }
    survey::<DENORMALS>(samples)
}

/// Compared as integers, NaN and infinity are above every number. Taking 1 away puts zero there too.
#[inline(always)]
fn survey<const DENORMALS: bool>(samples: &[f32]) -> Survey {
    let magnitudes = samples.iter().map(|sample| sample.abs().to_bits());
    let (most, least) =
        magnitudes.fold((0, u32::MAX), |(most, least), it| (it.max(most), it.wrapping_sub(1).min(least)));
    Survey { peak: f32::from_bits(most), has_denormals: DENORMALS && least < f32::MIN_POSITIVE.to_bits() - 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_odd_sample_is_found_wherever_it_is() {
        let largest_denormal = f32::MIN_POSITIVE.next_down();
        let cases = [(-3.0, 3.0, false), (f32::NEG_INFINITY, f32::INFINITY, false), (-0.0, 0.5, false)];
        let small = [(f32::MIN_POSITIVE, 0.5, false), (-largest_denormal, 0.5, true), (f32::from_bits(1), 0.5, true)];
        for at in 1..77 {
            let with = |odd| Vec::from_iter((0..77).map(|frame| if frame == at { odd } else { -0.5 }));
            for (odd, peak, has_denormals) in cases.into_iter().chain(small) {
                assert_eq!(Survey::of(&with(odd)), Survey { peak, has_denormals }, "{odd:e} at {at}");
                assert_eq!(Survey::peak(&with(odd)), peak, "{odd:e} at {at}");
            }
            assert!(Survey::of(&with(-f32::NAN)).peak.is_nan() && Survey::peak(&with(-f32::NAN)).is_nan());
        }
    }
}
