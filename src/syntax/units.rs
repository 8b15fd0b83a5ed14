//! What to write in place of a number with a unit.

/// SI prefixes as circuit simulators and data sheets write them, with their powers of ten.
const PREFIXES: [(&str, i32); 11] = [
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("m", -3),
    ("k", 3),
    ("meg", 6),
    ("M", 6),
    ("G", 9),
];
const UNITS: [&str; 18] =
    ["s", "m", "g", "A", "V", "W", "F", "H", "N", "J", "K", "Hz", "Pa", "ohm", "Ω", "rad", "sec", "Nm"];

/// The repair of `number` followed by `word`, if that reads as a unit or a prefix.
pub(super) fn repair(number: &str, word: &str) -> Option<String> {
    if matches!(word, "deg" | "degree" | "degrees" | "°") {
        return Some(format!(
            "an angle is in radians: write `{number}*pi/180`; other numbers carry no units"
        ));
    }
    let product = format!("a product is written with `*`: `{number}*{word}`");
    let scaled = |power| match number.contains(['e', 'E']) {
        true => format!("{number}*1e{power}"),
        false => format!("{number}e{power}"),
    };
    let prefixed = PREFIXES.iter().find(|(prefix, _)| {
        word.strip_prefix(prefix).is_some_and(|unit| unit.is_empty() || UNITS.contains(&unit))
    });
    match prefixed {
        _ if word == "kg" || word.len() > 1 && UNITS.contains(&word) => {
            Some(format!("numbers carry no units: write `{number}`; {product}"))
        }
        Some((prefix, power)) => {
            Some(format!("{product}; if `{prefix}` is a unit's prefix, write `{}`", scaled(power)))
        }
        None => None,
    }
}
