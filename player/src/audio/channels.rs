//! What MIDI has said of each channel: its wheel, how far that bends, and the zones of MPE.

use std::ops::Range;

use crate::patch::midi::{
    DATA, DATA_FINE, Message, OTHER_NUMBER, OTHER_NUMBER_FINE, REGISTERED, REGISTERED_FINE, RESET_CONTROLLERS, Subject,
    deflection,
};

// Registered parameters.
const BEND_RANGE: [u8; 2] = [0, 0];
const ZONE: [u8; 2] = [0, 6];
const NONE: [u8; 2] = [127, 127];
/// The semitones that the wheel of a zone's member bends by, until it is given a range.
const MEMBER_RANGE: f64 = 48.0;

#[derive(Clone, Copy)]
struct Channel {
    /// The registered parameter that data is for.
    parameter: [u8; 2],
    /// In semitones.
    range: Option<f64>,
    /// From -1 to 1.
    wheel: f64,
}

pub struct Channels {
    all: [Channel; 16],
    /// The numbers of members of the lower zone and of the upper one, once a message has set them.
    zones: Option<[u8; 2]>,
    /// Whether the lower zone has all channels until then.
    pub expects_mpe: bool,
}

impl Channels {
    pub fn new() -> Channels {
        Channels { all: [Channel { parameter: NONE, range: None, wheel: 0.0 }; _], zones: None, expects_mpe: false }
    }

    /// Keeps the zones and the ranges, which are sent only once.
    pub fn centre_wheels(&mut self) {
        self.all.iter_mut().for_each(|channel| channel.wheel = 0.0);
    }

    fn zones(&self) -> [u8; 2] {
        self.zones.unwrap_or([if self.expects_mpe { 15 } else { 0 }, 0])
    }

    /// The members of the zone that a channel is a member of.
    fn fellows(&self, channel: u8) -> Option<Range<u8>> {
        let [lower, upper] = self.zones();
        [1..1 + lower, 15 - upper..15].into_iter().find(|members| members.contains(&channel))
    }

    pub fn is_member(&self, channel: u8) -> bool {
        self.fellows(channel).is_some()
    }

    /// The channels that a channel's controllers act on: a zone's master stands for all of it.
    pub fn scope(&self, channel: u8) -> Range<u8> {
        match (channel, self.zones()) {
            (0, [lower @ 1..16, _]) => 0..1 + lower,
            (15, [_, upper @ 1..16]) => 15 - upper..16,
            _ => channel..channel + 1,
        }
    }

    /// The semitones that a channel's wheel reaches, if it has been given a range.
    pub fn range(&self, channel: u8) -> Option<f64> {
        self.all[usize::from(channel)].range
    }

    /// The semitones that a channel's own wheel bends its notes by.
    pub fn bend(&self, channel: u8) -> f64 {
        let Channel { range, wheel, .. } = self.all[usize::from(channel)];
        if self.is_member(channel) { wheel * range.unwrap_or(MEMBER_RANGE) } else { 0.0 }
    }

    pub fn follow(&mut self, Message { subject, channel, value, .. }: Message) {
        let (scope, own, data) = (self.scope(channel), &mut self.all[usize::from(channel)], value as u8);
        match (subject, own.parameter) {
            (Subject::PitchWheel, _) => own.wheel = deflection(value),
            (Subject::Controller(REGISTERED), _) => own.parameter[0] = data,
            (Subject::Controller(REGISTERED_FINE), _) => own.parameter[1] = data,
            (Subject::Controller(OTHER_NUMBER | OTHER_NUMBER_FINE), _) => own.parameter = NONE,
            (Subject::Controller(DATA), BEND_RANGE) => self.set_range(channel, data.into()),
            (Subject::Controller(DATA_FINE), BEND_RANGE) => {
                if let Some(range) = own.range {
                    self.set_range(channel, range.trunc() + f64::from(data.min(99)) / 100.0);
                }
            }
            (Subject::Controller(DATA), ZONE) if matches!(channel, 0 | 15) => self.set_zone(channel, data.min(15)),
            (Subject::Controller(RESET_CONTROLLERS), _) => {
                for one in scope.map(usize::from) {
                    (self.all[one].parameter, self.all[one].wheel) = (NONE, 0.0);
                }
            }
            _ => {}
        }
    }

    /// A zone's members have one range.
    fn set_range(&mut self, channel: u8, semitones: f64) {
        for one in self.fellows(channel).unwrap_or(channel..channel + 1) {
            self.all[usize::from(one)].range = Some(semitones);
        }
    }

    /// The other zone gives way.
    fn set_zone(&mut self, master: u8, members: u8) {
        let (mut zones, side) = (self.zones(), usize::from(master == 15));
        let scope_before = self.scope(master);
        zones[side] = members;
        if members > 0 {
            zones[1 - side] = zones[1 - side].min(14_u8.saturating_sub(members));
        }
        self.zones = Some(zones);
        for one in self.scope(master).chain(scope_before).map(usize::from) {
            (self.all[one].range, self.all[one].wheel) = (None, 0.0);
        }
    }
}
