//! One number, with either decimal mark and any separator of thousands.

/// Besides the point or the comma, these may part thousands.
const GROUP_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];
const MINUS_SIGNS: [char; 2] = ['−', '–'];

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// What a number shows of its file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    /// It has no mark, or it is no number.
    None,
    /// It can be read with this decimal mark only.
    Proof(Decimal),
    /// It has this mark before three digits, as `1,500` has, and so two meanings.
    Ambiguous(Decimal),
}

impl Decimal {
    pub(super) fn mark(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    /// The finite number that the text means with this decimal mark.
    pub(super) fn read(self, text: &str) -> Option<f64> {
        let is_plain = self == Self::Point || !text.contains('.');
        let number = match text.parse() {
            Ok(number) if is_plain => number,
            _ => self.normalize(text)?.parse().ok()?,
        };
        Some(number).filter(|number: &f64| number.is_finite())
    }

    /// The text as Rust writes numbers, unless its separators stand elsewhere than between thousands.
    fn normalize(self, text: &str) -> Option<String> {
        let separator = self.other().mark();
        let mut plain = String::with_capacity(text.len());
        for character in text.chars() {
            plain.push(match character {
                // Fortran's exponent of double precision.
                'D' | 'd' if text.contains(self.mark()) => 'e',
                _ if MINUS_SIGNS.contains(&character) => '-',
                _ if GROUP_SEPARATORS.contains(&character) => separator,
                _ => character,
            });
        }
        let (whole, fraction) = plain.split_once(self.mark()).unwrap_or((&plain, ""));
        let is_sound =
            !whole.contains(separator) || is_grouped(whole.trim_start_matches(['-', '+']), separator);
        if !is_sound || fraction.contains(separator) {
            return None;
        }
        plain.retain(|character| character != separator);
        Some(plain.replace(',', "."))
    }
}

/// Whether digits are parted into thousands by `separator`.
fn is_grouped(digits: &str, separator: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = digits.split(separator);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Whether the text is a number with one decimal mark or the other. A comma at its end is taken for a delimiter.
pub(super) fn is_number(text: &str) -> bool {
    !text.ends_with(',') && (Decimal::Point.read(text).is_some() || Decimal::Comma.read(text).is_some())
}

pub(super) fn evidence(text: &str) -> Evidence {
    if !text.contains(['.', ',']) {
        return Evidence::None;
    }
    match (Decimal::Point.read(text), Decimal::Comma.read(text)) {
        (Some(_), None) => Evidence::Proof(Decimal::Point),
        (None, Some(_)) => Evidence::Proof(Decimal::Comma),
        (None, None) => Evidence::None,
        (Some(_), Some(_)) => {
            let mark = if text.contains('.') { Decimal::Point } else { Decimal::Comma };
            // In `1 234,567` the blank parts the thousands, so the comma does not.
            if text.contains(GROUP_SEPARATORS) { Evidence::Proof(mark) } else { Evidence::Ambiguous(mark) }
        }
    }
}
