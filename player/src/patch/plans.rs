//! A patch planned for one rate.

use divisi_runtime::{Dsp, Error, Settings};

use super::banks::BankPlans;
use super::{Parts, Patch};

pub struct PatchPlans {
    pub process: Voicing<Dsp, BankPlans>,
    pub effect: Option<Dsp>,
}

/// A process in one of its two forms.
pub enum Voicing<A, B> {
    AsWritten(A),
    Voices(B),
}

impl PatchPlans {
    pub fn new(Patch(parts): &Patch, rate: u32, settings: &Settings) -> Result<PatchPlans, Error> {
        let Parts { ref process, ref effect, voices, memory_limit, .. } = **parts;
        let process = match voices {
            0 => Voicing::AsWritten(Dsp::new(process, rate, settings)?),
            _ => Voicing::Voices(BankPlans::new(process, voices, rate, settings)?),
        };
        if let Voicing::Voices(plans) = &process {
            let bytes = plans.banks.iter().map(|(_, dsp)| dsp.instance_bytes() as u64).sum::<u64>();
            if bytes > memory_limit {
                let [bytes, limit] = [bytes, memory_limit].map(|bytes| bytes.div_ceil(1 << 20));
                return Err(Error::plain(format!(
                    "{voices} voices would take {bytes} MiB, and the limit is {limit} MiB"
                )));
            }
        }
        let effect = effect.as_ref().map(|effect| Dsp::new(effect, rate, settings)).transpose()?;
        Ok(PatchPlans { process, effect })
    }

    /// Whether any of them has left out the sharing of its work among threads.
    pub fn are_drafts(&self) -> bool {
        let is_draft = |dsp: &Dsp| dsp.plan().is_draft;
        self.effect.iter().any(is_draft)
            || match &self.process {
                Voicing::AsWritten(dsp) => is_draft(dsp),
                Voicing::Voices(plans) => plans.banks.iter().any(|(_, dsp)| is_draft(dsp)),
            }
    }

    /// The process, or the widest bank of its voices.
    pub fn main(&self) -> Option<&Dsp> {
        match &self.process {
            Voicing::AsWritten(dsp) => Some(dsp),
            Voicing::Voices(plans) => plans.banks.iter().max_by_key(|(size, _)| size).map(|(_, dsp)| dsp),
        }
    }
}
