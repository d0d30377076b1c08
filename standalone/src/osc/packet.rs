//! Between datagrams and messages. The library recurses into bundles and arrays, so it is never given deep ones.

use rosc::{OscMessage, OscPacket, OscType};

/// The longest address or pattern, in bytes.
pub const LONGEST_ADDRESS: usize = 1024;
/// The most that UDP carries.
pub const LONGEST_DATAGRAM: usize = 65_507;
/// What a network carries in one piece.
const LONGEST_BUNDLE: usize = 1400;
/// The most `[` in a message. Each may open an array.
const MOST_BRACKETS: usize = 256;
/// The start of a bundle whose time is "at once".
const BUNDLE: &[u8; 16] = b"#bundle\0\0\0\0\0\0\0\0\x01";

/// The messages of a datagram in order, from bundles of any depth. As in Faust, their times are ignored.
pub fn decode(datagram: &[u8]) -> Result<Vec<OscMessage>, &'static str> {
    const CUT: &str = "has a bundle that is cut short";
    let (mut messages, mut pending) = (Vec::new(), vec![datagram]);
    while let Some(packet) = pending.pop() {
        if packet.starts_with(&BUNDLE[..8]) {
            let (first, mut rest) = (pending.len(), packet.get(BUNDLE.len()..).ok_or(CUT)?);
            while !rest.is_empty() {
                let (length, after) = rest.split_first_chunk().ok_or(CUT)?;
                let (element, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize).ok_or(CUT)?;
                pending.push(element);
                rest = after;
            }
            pending[first..].reverse();
        } else if packet.iter().filter(|&&byte| byte == b'[').count() > MOST_BRACKETS {
            return Err("has too many arrays");
        } else {
            match packet.starts_with(b"/").then(|| rosc::decoder::decode_udp(packet)) {
                Some(Ok((_, OscPacket::Message(it)))) if it.addr.len() <= LONGEST_ADDRESS => messages.push(it),
                Some(Ok(_)) => return Err("has too long an address"),
                _ => return Err("is not OSC, or has a type that is not known"),
            }
        }
    }
    Ok(messages)
}

pub fn encode(address: &str, args: Vec<OscType>) -> Vec<u8> {
    rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.into(), args })).unwrap_or_default()
}

/// Encoded messages in as few bundles as will hold them.
pub fn bundled(messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let mut bundles = Vec::<Vec<u8>>::new();
    for message in messages {
        let mut bundle =
            bundles.pop_if(|last| last.len() + 4 + message.len() <= LONGEST_BUNDLE).unwrap_or(BUNDLE.into());
        bundle.extend((message.len() as u32).to_be_bytes().into_iter().chain(message));
        bundles.push(bundle);
    }
    bundles
}

/// Any kind of number but a NaN. Pd sends even ports as floats.
pub fn number(argument: &OscType) -> Option<f64> {
    match *argument {
        // By way of its digits, so that 0.2 is the 0.2 that a user would type.
        OscType::Float(value) => value.to_string().parse().ok(),
        OscType::Double(value) => Some(value),
        OscType::Int(value) => Some(value.into()),
        OscType::Long(value) => Some(value as f64),
        OscType::Bool(value) => Some(u8::from(value).into()),
        _ => None,
    }
    .filter(|value: &f64| !value.is_nan())
}

pub fn float(value: f64) -> OscType {
    OscType::Float(value as f32)
}
