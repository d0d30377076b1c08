//! The order and the numbers of an export's parameters, which outlast edits of its program.
//!
//! Some hosts store automation by a parameter's number, and others by its index. So each export takes over the order of
//! the one before it: a control keeps its place, a removed one leaves it unused, and a new one goes last.
//!
//! A manifest holds its order, and `divisi export --ids` keeps one in a JSON file: `divisi_ids` is the format's
//! version, `plugin` the plugin's id, and `places` the same list.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use divisi_player::{Kind, Parameter, origins};
use serde::{Deserialize, Serialize};

use crate::invalid;

const VERSION: u64 = 1;
/// VST3's numbers have 31 bits.
const NUMBERS: u32 = 1 << 31;

/// An export's parameters, as a host lists them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Order(Vec<Place>);

/// One parameter of the host's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    /// What the host knows it by.
    pub number: u32,
    /// What it stands for.
    #[serde(flatten)]
    pub holder: Holder,
}

/// What has a place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "is", rename_all = "snake_case")]
pub enum Holder {
    /// One of the program's controls, or one that it once had.
    Control {
        /// Its [`Parameter::id`].
        id: String,
        /// What the positions in its automation stand for.
        kind: Kind,
        /// Whether the program no longer has it.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        removed: bool,
    },
    /// The host's bypass.
    Bypass,
}

impl Place {
    /// The number of the bypass, unless a control has it.
    pub const BYPASS: u32 = 0x7ffe_ffff;

    /// The id of its control, and whether that has been removed.
    fn control(&self) -> Option<(&str, bool)> {
        if let Holder::Control { id, removed, .. } = &self.holder { Some((id, *removed)) } else { None }
    }
}

#[derive(Serialize, Deserialize)]
struct File<T> {
    divisi_ids: u64,
    #[serde(flatten)]
    rest: T,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    plugin: String,
    places: Order,
}

impl Order {
    /// The places, by the host's index.
    pub fn places(&self) -> &[Place] {
        &self.0
    }

    /// Whether all of the other's parameters are here, in the same places.
    pub fn extends(&self, other: &Order) -> bool {
        self.0.len() >= other.0.len() && self.0.iter().zip(&other.0).all(|(own, other)| own.number == other.number)
    }

    /// The order for the next version of the program, and a sentence on each control whose automation will suffer.
    pub(crate) fn next(&self, parameters: &[Parameter], is_effect: bool) -> (Order, Vec<String>) {
        let parameters: Vec<_> = parameters.iter().filter(|parameter| !parameter.follows_host).collect();
        let found = self.find(&parameters);
        let holders: BTreeMap<_, _> = found.iter().zip(&parameters).filter_map(|(at, it)| Some(((*at)?, it))).collect();
        let (mut next, mut losses) = (self.clone(), Vec::new());
        for (at, place) in next.0.iter_mut().enumerate() {
            let Holder::Control { id, kind, removed } = &mut place.holder else { continue };
            match holders.get(&at) {
                Some(parameter) => {
                    if meaning(kind) != meaning(&parameter.kind) {
                        losses.push(format!(
                            "'{}' has another range, so its automation gives other values",
                            parameter.id
                        ));
                    }
                    (*id, *kind, *removed) = (parameter.id.clone(), parameter.kind.clone(), false);
                }
                None if *removed => {}
                None => {
                    losses.push(format!("'{id}' is gone, so projects lose its automation and its value"));
                    *removed = true;
                }
            }
        }
        let mut taken: BTreeSet<_> = self.0.iter().map(|place| place.number).collect();
        let mut append = |wanted: u32, holder| {
            let number = (wanted..).map(|number| number % NUMBERS).find(|&number| taken.insert(number));
            next.0.push(Place { number: number.unwrap_or_default(), holder });
        };
        for (parameter, _) in parameters.iter().zip(&found).filter(|(_, found)| found.is_none()) {
            let (id, kind) = (parameter.id.clone(), parameter.kind.clone());
            append(parameter.number(), Holder::Control { id, kind, removed: false });
        }
        if is_effect && self.0.iter().all(|place| place.holder != Holder::Bypass) {
            append(Place::BYPASS, Holder::Bypass);
        }
        (next, losses)
    }

    /// The place of each of these parameters: that of the control which it was, or the one that it left.
    fn find(&self, parameters: &[&Parameter]) -> Vec<Option<usize>> {
        let in_use = self.0.iter().enumerate().filter_map(|(at, place)| Some((at, place.control()?)));
        let (places, old): (Vec<_>, Vec<_>) =
            in_use.filter(|(_, (_, removed))| !removed).map(|(at, (id, _))| (at, id)).unzip();
        let new: Vec<_> = parameters.iter().map(|parameter| parameter.id.as_str()).collect();
        let place = |(origin, id): (Option<usize>, &str)| {
            let left = || self.0.iter().position(|place| place.control() == Some((id, true)));
            match origin {
                Some(origin) if old[origin] == id => Some(places[origin]),
                _ => left().or(origin.map(|origin| places[origin])),
            }
        };
        origins(&old, &new).into_iter().zip(new.iter().copied()).map(place).collect()
    }

    pub(crate) fn check(&self) -> io::Result<()> {
        let mut seen = BTreeSet::new();
        match self.0.iter().find(|place| place.number >= NUMBERS || !seen.insert(place.number)) {
            Some(Place { number, .. }) => Err(invalid(format!("the number {number} is too large, or is used twice"))),
            None if self.0.iter().filter(|place| place.holder == Holder::Bypass).count() > 1 => {
                Err(invalid("the bypass has two places"))
            }
            None => Ok(()),
        }
    }

    /// What the file of the plugin with this id holds.
    pub fn to_text(&self, plugin: &str) -> String {
        let rest = Contents { plugin: plugin.into(), places: self.clone() };
        serde_json::to_string_pretty(&File { divisi_ids: VERSION, rest }).unwrap_or_default() + "\n"
    }

    /// Reads what [`Order::to_text`] gave for the same plugin, in any encoding that a source file may have.
    pub fn from_bytes(bytes: Vec<u8>, plugin: &str) -> io::Result<Order> {
        let text = divisi_compiler::decode_text(bytes.into());
        let damaged = |error| invalid(format!("it is not a file of ids, or it is damaged: {error}"));
        let version = serde_json::from_str::<File<()>>(&text).map_err(damaged)?.divisi_ids;
        if version != VERSION {
            return Err(invalid(format!("its format is version {version}, and this Divisi reads version {VERSION}")));
        }
        let Contents { plugin: own, places } = serde_json::from_str(&text).map_err(damaged)?;
        if own != plugin {
            let own = own.escape_debug();
            return Err(invalid(format!(
                "it is another plugin's. If this is a new version of it, export with --id {own}"
            )));
        }
        places.check().map(|()| places)
    }
}

/// A fine step only rounds, where a whole one can make a knob a switch.
fn meaning(kind: &Kind) -> Kind {
    match *kind {
        Kind::Range { min, max, step, scale } => Kind::Range { min, max, step: step.floor(), scale },
        Kind::Menu(ref items) => Kind::Menu(items.iter().map(|&(_, value)| (String::new(), value)).collect()),
    }
}
