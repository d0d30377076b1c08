//! Between rows of signals and vectors of frames, in logarithmically many rounds of two-source shuffles.
//!
//! Where shuffles are cheap only inside *blocks* of lanes, whole blocks are first dealt out so that each block of the
//! result draws on the same block of every vector. Whatever is not used is dropped later, with all other dead code.

/// Something that emits code on vectors of one width.
pub trait Shuffler {
    /// A vector.
    type Id: Copy;

    /// The lanes of a vector, and then those of a block, within which a shuffle of two vectors is cheap.
    fn lanes(&self) -> (u32, u32);
    /// Takes each lane from a lane of some vector. `None` may hold anything.
    fn take(&mut self, lanes: &[Option<(Self::Id, u32)>]) -> Self::Id;
    /// Adds reals.
    fn plus(&mut self, a: Self::Id, b: Self::Id) -> Self::Id;
}

/// Each signal's frames, from as many vectors of rows as a row has cells.
pub fn unzip<S: Shuffler>(shuffler: &mut S, rows: &[S::Id]) -> Vec<S::Id> {
    let groups = deal(shuffler, rows);
    groups.iter().flat_map(|group| separate(shuffler, group)).collect()
}

/// The sum of each row. Every frame adds in the same order.
pub fn sum_rows<S: Shuffler>(shuffler: &mut S, rows: &[S::Id]) -> S::Id {
    let mut groups = deal(shuffler, rows).into_iter();
    let mut sums = groups.next().unwrap_or_default();
    for group in groups {
        for (sum, vector) in sums.iter_mut().zip(group) {
            *sum = shuffler.plus(*sum, vector);
        }
    }
    sum_pairs(shuffler, &sums)
}

/// The converse of [`unzip`]. `None` may hold anything.
pub fn zip<S: Shuffler>(shuffler: &mut S, signals: &[Option<S::Id>]) -> Vec<Option<S::Id>> {
    let (width, block) = shuffler.lanes();
    let blocks = width / block;
    let groups: Vec<_> = signals.chunks(block as usize).map(|group| interleave(shuffler, group)).collect();
    let row = signals.len() as u32;
    let gather = |vector: u32| {
        shuffle(shuffler, |lane| {
            let place = vector * blocks + lane / block;
            let dealt = (place % row) as usize;
            Some((groups[dealt % groups.len()][dealt / groups.len()]?, place / row * block + lane % block))
        })
    };
    (0..row).map(gather).collect()
}

/// Deals out the blocks, and groups the vectors by which part of a row they hold.
fn deal<S: Shuffler>(shuffler: &mut S, rows: &[S::Id]) -> Vec<Vec<S::Id>> {
    let (width, block) = shuffler.lanes();
    let blocks = width / block;
    let row = rows.len() as u32;
    let mut groups = vec![Vec::new(); row.div_ceil(block) as usize];
    for (dealt, group) in (0..row).zip((0..groups.len()).cycle()) {
        groups[group].extend(shuffle(shuffler, |lane| {
            let place = lane / block * row + dealt;
            Some((rows[(place / blocks) as usize], place % blocks * block + lane % block))
        }));
    }
    groups
}

fn separate<S: Shuffler>(shuffler: &mut S, vectors: &[S::Id]) -> Vec<S::Id> {
    if vectors.len() == 1 {
        return vectors.to_vec();
    }
    let pairs: Vec<_> = vectors.chunks(2).map(|pair| evens_and_odds(shuffler, pair[0], pair[1])).collect();
    let [evens, odds] = [0, 1].map(|parity| separate(shuffler, &Vec::from_iter(pairs.iter().map(|pair| pair[parity]))));
    evens.into_iter().zip(odds).flat_map(<[S::Id; 2]>::from).collect()
}

fn sum_pairs<S: Shuffler>(shuffler: &mut S, vectors: &[S::Id]) -> S::Id {
    if let [vector] = *vectors {
        return vector;
    }
    let (first, second) = vectors.split_at(vectors.len() / 2);
    let (first, second) = (sum_pairs(shuffler, first), sum_pairs(shuffler, second));
    let [evens, odds] = evens_and_odds(shuffler, first, second);
    shuffler.plus(evens, odds)
}

fn evens_and_odds<S: Shuffler>(shuffler: &mut S, first: S::Id, second: S::Id) -> [S::Id; 2] {
    let (_, block) = shuffler.lanes();
    [0, 1].map(|parity| {
        let source = |lane: u32| {
            let place = lane % block * 2 + parity;
            Some((if place < block { first } else { second }, lane - lane % block + place % block))
        };
        shuffle(shuffler, source).unwrap_or(first)
    })
}

fn interleave<S: Shuffler>(shuffler: &mut S, signals: &[Option<S::Id>]) -> Vec<Option<S::Id>> {
    if signals.len() == 1 {
        return signals.to_vec();
    }
    let (_, block) = shuffler.lanes();
    let [evens, odds] =
        [0, 1].map(|parity| interleave(shuffler, &Vec::from_iter(signals.iter().copied().skip(parity).step_by(2))));
    let halves = evens.into_iter().zip(odds).flat_map(|(even, odd)| {
        [0, block / 2].map(|half| {
            shuffle(shuffler, |lane| {
                Some((if lane % 2 == 0 { even? } else { odd? }, lane - lane % block + half + lane % block / 2))
            })
        })
    });
    halves.collect()
}

fn shuffle<S: Shuffler>(shuffler: &mut S, source: impl Fn(u32) -> Option<(S::Id, u32)>) -> Option<S::Id> {
    let lanes: Vec<_> = (0..shuffler.lanes().0).map(source).collect();
    lanes.iter().any(Option::is_some).then(|| shuffler.take(&lanes))
}
