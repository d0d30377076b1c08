//! A shuffle of any number of values, as shuffles of two.

use super::{Term, Type};
use crate::text::listed;

/// The value whose each lane is a lane of some other. One with `None` gets whichever suits the rest.
pub fn shuffle(lanes: &[Option<(&Term, u32)>]) -> Term {
    let width = lanes.len() as u32;
    let mut sources: Vec<&Term> = Vec::new();
    for &(source, _) in lanes.iter().flatten() {
        sources.extend((!sources.contains(&source)).then_some(source));
    }
    // Single numbers go into a vector last.
    sources.sort_by_key(|source| source.width == 1);
    let kind = Type::of(sources.iter().all(|source| source.kind == Type::Int));
    let of = |source: &Term| -> Vec<Option<u32>> {
        lanes.iter().map(|lane| lane.filter(|lane| lane.0 == source).map(|lane| lane.1)).collect()
    };
    let Some((&first, others)) = sources.split_first() else {
        return Term::new(format!("real{width}(real(0))"), kind, width);
    };
    let (mut whole, mut places) = (Term::new(first.read_as(kind), kind, first.width), of(first));
    for &source in others {
        let (mut next, mut own) = (Term::new(source.read_as(kind), kind, source.width), of(source));
        if next.width != whole.width || next.width == 1 {
            (whole, places) = in_place(whole, &places);
            if next.width > 1 && next.width != width {
                (next, own) = in_place(next, &own);
            }
        }
        let both = Vec::from_iter(places.iter().zip(own).map(|(place, own)| place.or(own.map(|it| it + whole.width))));
        let indices = listed(completed(&both, whole.width + next.width));
        whole = Term::new(format!("shuffle<{indices}>({}, {})", whole.text, next.text), kind, width);
        places = staying(&both);
    }
    in_place(whole, &places).0
}

/// The value with each of those lanes in its place, and where they then are.
fn in_place(value: Term, lanes: &[Option<u32>]) -> (Term, Vec<Option<u32>>) {
    let (width, places) = (lanes.len() as u32, staying(lanes));
    let text = match lanes {
        _ if value.width == width && places == lanes => value.text,
        [lane] => format!("lane({}, {})", value.text, lane.unwrap_or(0)),
        _ if value.width == 1 => format!("{}({})", value.kind.name(width), value.text),
        _ => format!("shuffle<{}>({})", listed(completed(lanes, value.width)), value.text),
    };
    (Term::new(text, value.kind, width), places)
}

fn staying(lanes: &[Option<u32>]) -> Vec<Option<u32>> {
    lanes.iter().zip(0..).map(|(lane, at)| lane.map(|_| at)).collect()
}

/// An index below `count` for every lane. One that is left undefined could steer a branch or an address.
fn completed(lanes: &[Option<u32>], count: u32) -> Vec<u32> {
    let given = || lanes.iter().zip(0..).filter_map(|(lane, at)| Some((at, (*lane)?)));
    let (first_at, first) = given().next().unwrap_or_default();
    let sliding = |at: u32| (first + count * 16 + at - first_at) % count;
    let spare = |at: u32| match () {
        () if given().all(|(at, lane)| lane == sliding(at)) => sliding(at),
        () if given().all(|(_, lane)| lane == first) => first,
        () => at % count,
    };
    lanes.iter().zip(0..).map(|(lane, at)| lane.unwrap_or_else(|| spare(at))).collect()
}
