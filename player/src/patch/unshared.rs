//! Why a patch plays on one thread.

use divisi_runtime::Dsp;

use super::plans::{PatchPlans, Voicing};

impl PatchPlans {
    /// The reason whenever it does, as a clause: that of the process or of the effect, whichever is heavier.
    pub fn why_one_thread(&self) -> Option<String> {
        let cost = |dsp: &Dsp| dsp.plan().loops.iter().map(|one| one.cost).sum::<f64>();
        let main = self.main()?;
        let effect = self.effect.as_ref().filter(|effect| cost(effect) > cost(main));
        // The widest bank, which threads could share, may well be resting.
        if effect.is_none() && matches!(self.process, Voicing::Voices(_)) && main.plan().obstacle.is_none() {
            return Some("the voices that sound now gain nothing from a second thread".into());
        }
        let mut why = effect.unwrap_or(main).why_one_thread();
        if let Some((_, place)) = &mut why.feedback
            && let Some(name) = place.file.file_name()
        {
            place.file = name.into();
        }
        Some(why.to_string().replace(char::is_control, " "))
    }
}
