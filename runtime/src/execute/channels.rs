//! The two ways in which a host hands over its audio.

/// A host's channels for one block. A channel may be missing, or shorter than the block.
pub(crate) trait Channels<S> {
    /// Whether writing an output overwrites an input.
    const IN_PLACE: bool;

    fn input(&mut self, channel: usize) -> &[S];

    fn output(&mut self, channel: usize) -> &mut [S];
}

pub(crate) struct Separate<'a, I, O> {
    pub inputs: &'a [I],
    pub outputs: &'a mut [O],
}

impl<S, I: AsRef<[S]>, O: AsMut<[S]>> Channels<S> for Separate<'_, I, O> {
    const IN_PLACE: bool = false;

    fn input(&mut self, channel: usize) -> &[S] {
        self.inputs.get(channel).map_or(&[], I::as_ref)
    }

    fn output(&mut self, channel: usize) -> &mut [S] {
        self.outputs.get_mut(channel).map_or(&mut [], O::as_mut)
    }
}

pub(crate) struct InPlace<'a, C>(pub &'a mut [C]);

impl<S, C: AsMut<[S]>> Channels<S> for InPlace<'_, C> {
    const IN_PLACE: bool = true;

    fn input(&mut self, channel: usize) -> &[S] {
        self.output(channel)
    }

    fn output(&mut self, channel: usize) -> &mut [S] {
        self.0.get_mut(channel).map_or(&mut [], C::as_mut)
    }
}
