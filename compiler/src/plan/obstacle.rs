//! What stands in the way of a second thread.

use crate::error::Place;

/// Why a plan has work for only one thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// It was asked to.
    Request,
    /// A second thread would cost more than its share of the work.
    Light,
    /// Most of the work is one [`Feedback`].
    Feedback,
    /// Its loops wait for each other, and no cut between them would gain.
    Chain,
}

/// Feedback that takes most of a program's time, and that threads cannot share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedback {
    /// Of the estimated time.
    pub share: f64,
    /// How many of the source's feedback loops run as this one, as those in the lanes of a vector do.
    pub loops: usize,
    /// Whether delays of one sample are enough to close the largest.
    pub is_one_sample: bool,
    /// Where the largest is.
    pub(crate) place: Place,
}
