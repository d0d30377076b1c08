//! The two ways in which a host hands over its audio.

/// A host's channels for one block. A channel may be missing, or shorter than the block.
pub(crate) trait Channels<S: 'static> {
    /// Whether writing an output overwrites an input.
    const IN_PLACE: bool;

    fn input(&mut self, channel: usize) -> &[S];

    /// The outputs that there are, in order. Borrowing them together keeps a pointer to one valid beside the next.
    fn outputs(&mut self) -> impl Iterator<Item = &mut [S]>;
}

pub(crate) struct Separate<'a, I, O> {
    pub inputs: &'a [I],
    pub outputs: &'a mut [O],
}

impl<S: 'static, I: AsRef<[S]>, O: AsMut<[S]>> Channels<S> for Separate<'_, I, O> {
    const IN_PLACE: bool = false;

    fn input(&mut self, channel: usize) -> &[S] {
        self.inputs.get(channel).map_or(&[], I::as_ref)
    }

    fn outputs(&mut self) -> impl Iterator<Item = &mut [S]> {
        self.outputs.iter_mut().map(O::as_mut)
    }
}

pub(crate) struct InPlace<'a, C>(pub &'a mut [C]);

impl<S: 'static, C: AsMut<[S]>> Channels<S> for InPlace<'_, C> {
    const IN_PLACE: bool = true;

    fn input(&mut self, channel: usize) -> &[S] {
        self.0.get_mut(channel).map_or(&[], |channel| channel.as_mut())
    }

    fn outputs(&mut self) -> impl Iterator<Item = &mut [S]> {
        self.0.iter_mut().map(C::as_mut)
    }
}
