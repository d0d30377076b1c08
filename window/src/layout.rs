//! What keys mean on the user's layout, where baseview does not know. Faust needs `~` and `^`, which are dead on many.

use keyboard_types::{Code, Key, KeyState, KeyboardEvent, NamedKey};

/// Each accent with the letters that take it, and what they become.
const ACCENTS: [(&str, &str, &str); 5] = [
    ("`", "aeiouAEIOU", "àèìòùÀÈÌÒÙ"),
    ("´'", "aeiouyAEIOUY", "áéíóúýÁÉÍÓÚÝ"),
    ("^", "aeiouAEIOU", "âêîôûÂÊÎÔÛ"),
    ("~", "anoANO", "ãñõÃÑÕ"),
    ("¨\"", "aeiouyAEIOU", "äëïöüÿÄËÏÖÜ"),
];

/// What the system says of a key.
#[derive(Clone, Copy)]
pub struct Meaning {
    pub letter: char,
    /// Whether it is an accent that waits for the next key.
    pub is_dead: bool,
}

/// The accent that is waiting.
#[derive(Default)]
pub struct Accent(Option<char>);

impl Accent {
    /// Gives a key its `meaning`, and any accent that is waiting. A dead key gets empty text.
    pub fn correct(&mut self, mut event: KeyboardEvent, meaning: Option<Meaning>) -> KeyboardEvent {
        if let Some(Meaning { letter, .. }) = meaning {
            event.key = Key::Character(letter.into());
        }
        if event.state == KeyState::Up {
            return event;
        }
        let is_shortcut = (event.modifiers.ctrl() || event.modifiers.meta()) && !event.modifiers.alt();
        match (&mut event.key, self.0.take()) {
            (Key::Character(_), _) if is_shortcut => {}
            (Key::Character(text), Some(accent)) if text.is_empty() => self.0 = Some(accent),
            (Key::Character(text), Some(accent)) => *text = join(accent, text),
            (Key::Character(text), None) => self.0 = meaning.filter(|it| it.is_dead).and_then(|_| text.pop()),
            (Key::Named(NamedKey::Backspace | NamedKey::Escape), Some(_)) => event.key = Key::Character(String::new()),
            // Shift and AltGr, under whatever name, lead up to the next letter.
            (Key::Named(_), accent) => self.0 = accent.filter(|_| is_modifier(event.code)),
        }
        event
    }
}

fn join(accent: char, text: &str) -> String {
    if text == " " || text.chars().eq([accent]) {
        return accent.into();
    }
    let row = ACCENTS.iter().find(|(accents, ..)| accents.contains(accent));
    let joined = row.and_then(|(_, plain, joined)| joined.chars().nth(plain.find(text).filter(|_| text.len() == 1)?));
    joined.map_or_else(|| format!("{accent}{text}"), String::from)
}

pub fn is_modifier(code: Code) -> bool {
    use Code::*;
    matches!(
        code,
        ShiftLeft
            | ShiftRight
            | ControlLeft
            | ControlRight
            | AltLeft
            | AltRight
            | MetaLeft
            | MetaRight
            | CapsLock
            | NumLock
    )
}
