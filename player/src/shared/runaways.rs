//! How often one version of a program has run away.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use divisi_runtime::Precision;

#[derive(Default)]
pub struct Runaways {
    not_finite: AtomicU64,
    too_loud: AtomicU64,
}

impl Runaways {
    /// Counts one: too loud, or else not finite.
    pub fn count(&self, is_too_loud: bool) {
        if is_too_loud { &self.too_loud } else { &self.not_finite }.fetch_add(1, Relaxed);
    }

    #[inline]
    pub fn any(&self) -> bool {
        self.not_finite.load(Relaxed) > 0 || self.too_loud.load(Relaxed) > 0
    }

    pub fn notices(&self, limit: f32, precision: Precision) -> impl Iterator<Item = String> {
        let advice = match precision {
            Precision::Single => {
                "; if rounding is the cause, --double may help (in a loader, 64 bits under Performance)"
            }
            _ => "",
        };
        let not_finite = match self.not_finite.load(Relaxed) {
            0 => None,
            1 => Some(format!("the program produced NaN or infinity, and was silenced and reset{advice}")),
            times => Some(format!("the program produced NaN or infinity, and was reset {times} times{advice}")),
        };
        let too_loud = (self.too_loud.load(Relaxed) > 0).then(|| {
            format!(
                "the program got too loud, and was silenced and reset: an output swung past ±{limit}. \
                 `declare output_limit` sets another limit"
            )
        });
        not_finite.into_iter().chain(too_loud)
    }
}
