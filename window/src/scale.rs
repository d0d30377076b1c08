//! How many pixels a point has.
//!
//! baseview takes a host's scale in some processes and not in others, and then does not report it. So a window inside a
//! host's is given every size in pixels, and the scale is kept here.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use baseview::WindowSize;

/// A scale that replaces baseview's, if there is one. Its clones share it.
#[derive(Clone, Default)]
pub struct Scale(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    factor: Option<f64>,
    is_changing: bool,
}

impl Scale {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` leaves it to baseview.
    pub fn set(&self, scale: Option<f64>) {
        self.state().factor = scale;
    }

    /// Keeps the window from drawing during `change`, which sets a scale and then the size that goes with it. On X11
    /// the window's own thread could draw between the two, and would take the old size for a choice of the user's.
    pub fn between_frames<T>(&self, change: impl FnOnce() -> T) -> T {
        let was_changing = std::mem::replace(&mut self.state().is_changing, true);
        let result = change();
        self.state().is_changing = was_changing;
        result
    }

    /// Corrects a size that baseview has reported.
    pub fn apply(&self, size: WindowSize) -> WindowSize {
        self.state().apply(size)
    }

    /// The same, unless a change is under way.
    pub(crate) fn settled(&self, size: WindowSize) -> Option<WindowSize> {
        let state = self.state();
        (!state.is_changing).then(|| state.apply(size))
    }
}

impl State {
    fn apply(&self, size: WindowSize) -> WindowSize {
        self.factor.map_or(size, |scale| WindowSize::from_physical(size.physical, scale))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_has_no_size_until_the_outermost_change_ends() {
        let (scale, size) = (Scale::default(), WindowSize::from_physical((1280, 600).into(), 1.0));
        let width = || scale.settled(size).map(|size| size.logical.width);
        assert_eq!(width(), Some(1280.0));
        scale.between_frames(|| {
            scale.between_frames(|| scale.set(Some(2.0)));
            assert_eq!((width(), scale.apply(size).logical.width), (None, 640.0));
        });
        assert_eq!(width(), Some(640.0));
    }
}
