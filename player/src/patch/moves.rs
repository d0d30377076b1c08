//! Finds the controls of one version of a program in the next, though their groups have changed.

use std::collections::BTreeMap;

/// For each of the `new` ids, the index of the `old` one that is the same control.
///
/// That is the one with the same id. Failing that, it is the only one left that has the same label, or else the same
/// label and innermost groups, provided that no other new id fits it as well.
pub fn origins(old: &[&str], new: &[&str]) -> Vec<Option<usize>> {
    let (old, new) = (paths(old), paths(new));
    let mut origins = vec![None; new.len()];
    let mut is_taken = vec![false; old.len()];
    let (old_group, new_group) = outermost(&old, &new);
    let depth = old.iter().map(Vec::len).max().unwrap_or(0);
    for parts in [None].into_iter().chain((1..=depth).rev().map(Some)) {
        let mut alike = BTreeMap::<Vec<&str>, [Vec<usize>; 2]>::new();
        let free_old = old.iter().enumerate().filter(|&(at, _)| !is_taken[at]).map(|path| (0, path, old_group));
        let free_new = new.iter().enumerate().filter(|&(at, _)| origins[at].is_none()).map(|path| (1, path, new_group));
        for (side, (at, path), group) in free_old.chain(free_new) {
            let key = match parts {
                None => inside(path, group).map(<[_]>::to_vec),
                Some(parts) => {
                    path.len().checked_sub(parts).map(|first| path[first..].iter().map(unnumbered).collect())
                }
            };
            key.into_iter().for_each(|key| alike.entry(key).or_default()[side].push(at));
        }
        for [from, to] in alike.into_values() {
            if let ([from], [to]) = (&from[..], &to[..]) {
                (origins[*to], is_taken[*from]) = (Some(*from), true);
            }
        }
    }
    origins
}

fn paths<'a>(ids: &[&'a str]) -> Vec<Vec<&'a str>> {
    ids.iter().map(|id| id.split('/').collect()).collect()
}

/// Without the `#2` that tells apart ids with one hash.
fn unnumbered<'a>(part: &&'a str) -> &'a str {
    part.rsplit_once('#').filter(|(_, number)| number.parse::<u32>().is_ok()).map_or(part, |(label, _)| label)
}

fn inside<'a, 'b>(path: &'a [&'b str], group: Option<&str>) -> Option<&'a [&'b str]> {
    group.map_or(Some(path), |group| path.split_first().filter(|(first, _)| **first == group).map(|(_, rest)| rest))
}

/// An id leaves out a program's only group. So a control outside that group puts it in front of every other id, and
/// taking that control away removes it again. This gives the group that the old ids have lost, or that the new ones
/// have gained, if more ids agree without it than as they are.
fn outermost<'a>(old: &[Vec<&'a str>], new: &[Vec<&'a str>]) -> (Option<&'a str>, Option<&'a str>) {
    let mut agreeing = BTreeMap::from([((None, None), 0)]);
    for (is_old, longer, shorter) in [(true, old, new), (false, new, old)] {
        let shorter: std::collections::BTreeSet<_> = shorter.iter().map(Vec::as_slice).collect();
        for path in longer {
            *agreeing.entry((None, None)).or_default() += usize::from(is_old && shorter.contains(&path[..]));
            if shorter.contains(&path[1..]) {
                *agreeing.entry(if is_old { (Some(path[0]), None) } else { (None, Some(path[0])) }).or_default() += 1;
            }
        }
    }
    agreeing.into_iter().rev().max_by_key(|&(_, count)| count).map(|(groups, _)| groups).unwrap_or_default()
}

/// The stored value of each of these ids, found by [`origins`].
pub(crate) fn values<'a, T: Copy>(
    stored: &BTreeMap<String, T>,
    ids: impl Iterator<Item = &'a str>,
) -> Vec<Option<(usize, T)>> {
    let (old, values): (Vec<_>, Vec<_>) = stored.iter().map(|(id, &value)| (id.as_str(), value)).unzip();
    origins(&old, &ids.collect::<Vec<_>>()).into_iter().map(|origin| origin.map(|at| (at, values[at]))).collect()
}

#[cfg(test)]
mod tests {
    fn origins(old: &str, new: &str) -> String {
        let [old, new] = [old, new].map(|ids| ids.split(' ').collect::<Vec<_>>());
        super::origins(&old, &new).iter().map(|origin| origin.map_or("-", |at| old[at])).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_control_is_found_where_only_one_fits() {
        assert_eq!(origins("a b c", "c new a"), "c - a");
        assert_eq!(origins("gain eq/gain", "amp/gain amp/eq/gain mix"), "gain eq/gain -");
        assert_eq!(origins("l/pan r/pan x/y", "in/r/pan out/l/pan z/y"), "r/pan l/pan x/y");
        assert_eq!(origins("a/gain b/gain", "c/gain"), "-");
        assert_eq!(origins("a/gain", "b/gain c/gain"), "- -");
        assert_eq!(origins("BB", "Aa BB#2"), "- BB");
    }

    #[test]
    fn a_namesake_outside_the_only_group_is_another_control() {
        assert_eq!(origins("gain tone", "amp/gain amp/tone gain"), "gain tone -");
        assert_eq!(origins("amp/gain amp/tone gain", "gain tone"), "amp/gain amp/tone");
        assert_eq!(origins("gain tone", "gain tone amp/gain amp/tone"), "gain tone - -");
    }
}
