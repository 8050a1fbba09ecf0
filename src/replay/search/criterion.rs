//! What a filter asks of one value.

use std::{borrow::Cow, cmp::Ordering};

use crate::{
    event::Value,
    store::{ValueTest, packed::Type},
    text::unquoted,
};

/// Every one is about the text that a value prints as, so 7 and "7" are alike.
#[derive(Clone, Debug)]
pub enum Criterion {
    Any,
    /// `integer` is the one that prints as `text`.
    Equals {
        text: String,
        integer: Option<i128>,
    },
    Not(Box<Self>),
    /// If it `ignores_case`, `piece` is in lower case. No whole number below `least` has the piece,
    /// and none at all without a `least`.
    Contains {
        piece: String,
        ignores_case: bool,
        least: Option<u64>,
    },
    /// It is a number, and stands to `bound` in one of these ways.
    Compares {
        orders: &'static [Ordering],
        bound: Number,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Number {
    /// The sign, as -1, 0 or 1, and the magnitude.
    Whole(i8, u128),
    Float(f64),
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let positive = || text.parse().ok().map(|whole| Self::Whole(i8::from(whole > 0), whole));
        let float = || text.parse().ok().map(Self::Float);
        text.parse().ok().map(Self::whole).or_else(positive).or_else(float)
    }

    fn whole(number: i128) -> Self {
        Self::Whole(number.signum() as i8, number.unsigned_abs())
    }

    fn compare(self, other: Self) -> Option<Ordering> {
        let float = |number| match number {
            Self::Whole(sign, magnitude) => f64::from(sign) * magnitude as f64,
            Self::Float(float) => float,
        };
        match (self, other) {
            (Self::Whole(-1, a), Self::Whole(-1, b)) => Some(b.cmp(&a)),
            (Self::Whole(s, a), Self::Whole(t, b)) => Some((s, a).cmp(&(t, b))),
            _ => float(self).partial_cmp(&float(other)),
        }
    }
}

impl Criterion {
    pub fn equals(text: &str) -> Self {
        let integer = text.parse().ok().filter(|integer: &i128| integer.to_string() == text);
        Self::Equals { text: text.into(), integer }
    }

    pub fn contains(piece: &str, ignores_case: bool) -> Self {
        let is_digits = piece.bytes().all(|byte| byte.is_ascii_digit());
        let least =
            if piece.is_empty() { Some(0) } else { piece.parse().ok().filter(|_| is_digits) };
        Self::Contains { piece: cased(piece, ignores_case).into(), ignores_case, least }
    }

    #[inline]
    fn passes_integer(&self, number: i128) -> bool {
        match self {
            Self::Equals { integer, .. } => *integer == Some(number),
            Self::Contains { least, .. }
                if number >= 0 && least.is_none_or(|it| number < it.into()) =>
            {
                false
            }
            Self::Compares { orders, bound } => {
                Number::whole(number).compare(*bound).is_some_and(|order| orders.contains(&order))
            }
            _ => match u64::try_from(number) {
                Ok(narrow) => self.passes_text(itoa::Buffer::new().format(narrow)),
                Err(_) => self.passes_text(itoa::Buffer::new().format(number)),
            },
        }
    }
}

fn cased(text: &str, ignores_case: bool) -> Cow<'_, str> {
    match ignores_case {
        true if !text.is_ascii() => text.chars().flat_map(char::to_lowercase).collect(),
        true if text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
            text.to_ascii_lowercase().into()
        }
        _ => text.into(),
    }
}

/// `str::contains`, without the set-up that costs more than the search in a short text.
#[inline]
fn has_piece(text: &str, piece: &str) -> bool {
    match piece.as_bytes() {
        piece @ [first, ..] if text.len() <= 24 => {
            text.as_bytes().windows(piece.len()).any(|it| it[0] == *first && it.iter().eq(piece))
        }
        _ => text.contains(piece),
    }
}

impl ValueTest for Criterion {
    #[inline]
    fn passes(&self, value: &Value) -> bool {
        match *value {
            Value::U64(number) => self.passes_integer(number.into()),
            Value::I64(number) => self.passes_integer(number.into()),
            _ => value.with_text(|text| self.passes_text(text)),
        }
    }

    fn passes_text(&self, shown: &str) -> bool {
        // `Debug` puts quotes round a string, which nobody types.
        let bare = || shown.strip_prefix('"')?.strip_suffix('"');
        match self {
            Self::Any => true,
            Self::Equals { text, .. } => shown == text || bare() == Some(text),
            Self::Not(criterion) => !criterion.passes_text(shown),
            Self::Contains { piece, ignores_case, .. } => {
                has_piece(&cased(shown, *ignores_case), piece)
            }
            Self::Compares { orders, bound } => Number::parse(bare().unwrap_or(shown))
                .and_then(|number| number.compare(*bound))
                .is_some_and(|order| orders.contains(&order)),
        }
    }

    fn may_pass_type(&self, kind: Type) -> bool {
        let (Self::Equals { text, .. } | Self::Contains { piece: text, .. }) = self else {
            return true;
        };
        let consists_of =
            |others: &str| text.chars().all(|c| c.is_ascii_digit() || others.contains(c));
        match kind {
            Type::Bool => self.passes_text("true") || self.passes_text("false"),
            Type::U64 | Type::U128 => consists_of(""),
            Type::I64 | Type::I128 => consists_of("-"),
            Type::F64 => consists_of("-.eNainf"),
            Type::Bytes => consists_of("abcdef"),
            Type::Str | Type::Formatted | Type::Error => true,
        }
    }

    fn may_pass_up_to(&self, most: u64) -> bool {
        match self {
            Self::Equals { integer, .. } => {
                integer.is_some_and(|it| (0..=most.into()).contains(&it))
            }
            Self::Contains { least, .. } => least.is_some_and(|least| least <= most),
            _ => true,
        }
    }

    fn may_pass_wording(&self, wording: &[u8]) -> bool {
        let (text, ignores_case) = match self {
            Self::Equals { text, .. } => (text, false),
            Self::Contains { piece, ignores_case, .. } => (piece, *ignores_case),
            _ => return true,
        };
        let wording = String::from_utf8_lossy(wording);
        let wording = cased(&wording, ignores_case);
        text.split(|c: char| c.is_ascii_digit()).all(|words| wording.contains(words))
    }
}

/// A field's name, and what its value must be.
#[derive(Clone, Debug)]
pub struct Field {
    /// Ways to read what the user wrote. The first whose name an event has is the one for it.
    pub readings: Vec<(String, Criterion)>,
}

impl Field {
    pub fn equal_to(name: &str, value: &str) -> Self {
        Self { readings: vec![(name.into(), Criterion::equals(value))] }
    }

    /// `NAME`, `NAME=VALUE`, `NAME!=VALUE`, or a name, one of `<`, `<=`, `>` and `>=`, and a number.
    /// A name may itself have one of these signs but `=`.
    pub fn parse(text: &str) -> Self {
        let literal = match text.split_once('=') {
            Some((name, value)) => (name.into(), Criterion::equals(value)),
            None => (text.into(), Criterion::Any),
        };
        Self { readings: [literal].into_iter().chain(Self::comparison(text)).collect() }
    }

    /// The reading of `text` with any sign but `=`.
    pub fn comparison(text: &str) -> Option<(String, Criterion)> {
        use Ordering::*;
        let (name, rest) = text.split_at(text.find(['<', '>', '!', '='])?);
        let compares = |orders, bound: &str| {
            Number::parse(bound.trim()).map(|bound| Criterion::Compares { orders, bound })
        };
        let criterion = match rest.as_bytes() {
            [b'!', b'=', ..] => {
                Criterion::Not(Criterion::equals(unquoted(rest[2..].trim())).into())
            }
            [b'<', b'=', ..] => compares(&[Less, Equal], &rest[2..])?,
            [b'>', b'=', ..] => compares(&[Greater, Equal], &rest[2..])?,
            [b'<', ..] => compares(&[Less], &rest[1..])?,
            [b'>', ..] => compares(&[Greater], &rest[1..])?,
            _ => return None,
        };
        Some((name.trim().into(), criterion))
    }
}
