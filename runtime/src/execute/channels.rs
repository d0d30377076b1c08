//! The two ways in which a host hands over its audio.

/// A host's channels for one block. A channel may be missing, or shorter than the block.
pub(crate) trait Channels<S: 'static> {
    /// Whether writing an output overwrites an input.
    const IN_PLACE: bool;

    fn input(&mut self, channel: usize) -> &[S];

    /// The outputs that there are, in order. Borrowing them together keeps a pointer to one valid beside the next.
    fn outputs(&mut self) -> impl Iterator<Item = &mut [S]>;
}

pub(crate) struct Separate<'a, S, I: Fn(usize) -> &'a [S], O>
where
    S: 'a,
{
    /// Gives an input by its index.
    pub input: I,
    pub outputs: &'a mut [O],
    /// The frame of the outputs at which the block begins.
    pub start: usize,
}

impl<'a, S: 'static, I: Fn(usize) -> &'a [S], O: AsMut<[S]>> Channels<S> for Separate<'a, S, I, O> {
    const IN_PLACE: bool = false;

    #[inline(always)]
    fn input(&mut self, channel: usize) -> &[S] {
        (self.input)(channel)
    }

    fn outputs(&mut self) -> impl Iterator<Item = &mut [S]> {
        let start = self.start;
        self.outputs.iter_mut().map(move |output| output.as_mut().get_mut(start..).unwrap_or_default())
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
