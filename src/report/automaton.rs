//! The monitor as a drawing: states in columns from left to right, and a column of labels between
//! each two. Every edge has a place of its own in each column that it passes, so nothing overlaps.

use super::html::{self, code, escape};
use super::plot::FAILURE;
use super::pruning::pruned;
use crate::logic::{Dfa, Edge};
use crate::model::Model;
use std::fmt::Write;

const MAX_DRAWN_EDGES: usize = 60;
const MAX_LISTED_EDGES: usize = 400;
/// A longer guard is numbered, and spelt out below the drawing.
const MAX_LABEL: usize = 30;
const LETTER: f64 = 6.7;
const RADIUS: f64 = 19.0;
const GAP: f64 = 24.0;

/// A state, a label, or a point that an edge passes.
struct Item {
    column: usize,
    text: String,
    size: (f64, f64),
    y: f64,
}

/// In symbols, which take less room than words.
fn guard(dfa: &Dfa, edge: &Edge) -> String {
    let spaced = format!(" {}", dfa.guard_text(&edge.guard).replace("(not ", "(¬"));
    let symbols = [(" not ", " ¬"), (" and ", " ∧ "), (" or ", " ∨ "), (">=", "≥"), ("<=", "≤")];
    symbols.iter().fold(spaced, |text, (word, symbol)| text.replace(word, symbol)).trim().to_owned()
}

/// `colour` gives the colour of a state in which the requirement is still open.
pub fn drawing(model: &Model, monitor: &Dfa, colour: impl Fn(usize) -> &'static str) -> String {
    let (dfa, reached) = &pruned(model, monitor);
    let edges: Vec<(usize, usize, String)> = (dfa.states.iter().enumerate())
        .flat_map(|(from, state)| state.edges.iter().map(move |edge| (from, edge.to, guard(dfa, edge))))
        .collect();
    let name = |state: usize| code(&dfa.states[state].name);
    if edges.len() > MAX_DRAWN_EDGES {
        let rows = edges
            .iter()
            .take(MAX_LISTED_EDGES)
            .map(|(from, to, guard)| vec![name(*from), name(*to), code(guard)]);
        return format!(
            "<p>The monitor has {} states and {} edges, too many to draw. These are the first {}; <code>shsc emit dfa</code> prints all.</p>{}",
            dfa.states.len(),
            edges.len(),
            rows.len(),
            html::table("", &["From", "To", "When"], rows)
        );
    }

    let ranks = ranks(dfa);
    let state = |(k, state): (usize, &crate::logic::DfaState)| {
        let width = (LETTER * state.name.chars().count() as f64 + 20.0).max(2.0 * RADIUS);
        Item {
            column: 2 * ranks[k],
            text: state.name.clone(),
            size: if reached[k] { (width, 2.0 * RADIUS + 22.0) } else { (0.0, 0.0) },
            y: k as f64,
        }
    };
    let mut items: Vec<Item> = dfa.states.iter().enumerate().map(state).collect();
    let (mut routes, mut notes) = (Vec::new(), Vec::new());
    for (from, to, guard) in edges {
        let mut label = guard.clone();
        if guard.chars().count() > MAX_LABEL {
            label = format!("[{}]", notes.len() + 1);
            notes.push(vec![label.clone(), code(&guard)]);
        }
        let (first, last) = (items[from].column, items[to].column);
        let columns: Vec<usize> =
            if first < last { (first + 1..last).collect() } else { (last + 1..first).rev().collect() };
        let mut route = vec![from];
        for column in columns {
            let text = std::mem::take(&mut label);
            let size = (LETTER * text.chars().count() as f64, if text.is_empty() { 18.0 } else { 32.0 });
            route.push(items.len());
            items.push(Item { column, text, size, y: items.len() as f64 });
        }
        route.push(to);
        routes.push(route);
    }
    arrange(&mut items, &routes);

    let picture = paint(dfa, &items, &routes, colour);
    let notes = if notes.is_empty() { String::new() } else { html::table("", &["Edge", "When"], notes) };
    let caption = "<b>The monitor.</b> It follows an edge when the path meets its condition, and otherwise stays. A run that \
                   ends in a doubly ringed state meets the requirement. In a green state it is met for good, and in a \
                   red one it has failed. Conditions that no state can meet are left out.";
    html::figure(&[picture], &notes, caption)
}

/// The longest way to each state, leaving out the edges that close a cycle.
fn ranks(dfa: &Dfa) -> Vec<usize> {
    fn visit(dfa: &Dfa, state: usize, seen: &mut [bool], finished: &mut Vec<usize>) {
        if !std::mem::replace(&mut seen[state], true) {
            dfa.states[state].edges.iter().for_each(|edge| visit(dfa, edge.to, seen, finished));
            finished.push(state);
        }
    }
    let (mut seen, mut finished) = (vec![false; dfa.states.len()], Vec::new());
    [dfa.initial]
        .into_iter()
        .chain(0..seen.len())
        .for_each(|state| visit(dfa, state, &mut seen, &mut finished));
    let mut ranks = vec![0; dfa.states.len()];
    for (k, &state) in finished.iter().enumerate().rev() {
        for edge in dfa.states[state].edges.iter().filter(|edge| finished[..k].contains(&edge.to)) {
            ranks[edge.to] = ranks[edge.to].max(ranks[state] + 1);
        }
    }
    ranks
}

/// Sweeps to and fro, moving each item toward its neighbours and then spreading each column out.
fn arrange(items: &mut [Item], routes: &[Vec<usize>]) {
    let columns = items.iter().map(|item| item.column + 1).max().unwrap_or(0);
    let links: Vec<(usize, usize)> = routes
        .iter()
        .flat_map(|route| route.windows(2))
        .flat_map(|pair| [(pair[0], pair[1]), (pair[1], pair[0])])
        .collect();
    for sweep in 0..40 {
        for column in (0..columns).map(|k| if sweep % 2 == 0 { k } else { columns - 1 - k }) {
            // The first sweeps look only back, which settles the order. The rest straighten the edges.
            let counts = |other: &Item| sweep >= 7 || (other.column < column) == (sweep % 2 == 0);
            let wish = |k: usize| {
                let others = links
                    .iter()
                    .filter(|link| link.0 == k)
                    .map(|link| &items[link.1])
                    .filter(|other| counts(other));
                let heights: Vec<f64> = others.map(|other| other.y).collect();
                if heights.is_empty() {
                    items[k].y
                } else {
                    heights.iter().sum::<f64>() / heights.len() as f64
                }
            };
            let mut wishes: Vec<(usize, f64)> =
                (0..items.len()).filter(|&k| items[k].column == column).map(|k| (k, wish(k))).collect();
            wishes.sort_by(|a, b| a.1.total_cmp(&b.1).then(items[a.0].y.total_cmp(&items[b.0].y)));
            let (mut floor, mut pushed) = (f64::MIN, 0.0);
            for &(k, wish) in &wishes {
                items[k].y = wish.max(floor + items[k].size.1 / 2.0);
                floor = items[k].y + items[k].size.1 / 2.0;
                pushed += (items[k].y - wish) / wishes.len() as f64;
            }
            wishes.iter().for_each(|&(k, _)| items[k].y -= pushed);
        }
    }
    let top = items
        .iter()
        .filter(|item| item.size.1 > 0.0)
        .map(|item| item.y - item.size.1 / 2.0)
        .fold(f64::MAX, f64::min);
    items.iter_mut().for_each(|item| item.y += 4.0 - top);
}

fn paint(dfa: &Dfa, items: &[Item], routes: &[Vec<usize>], colour: impl Fn(usize) -> &'static str) -> String {
    let (mut centres, mut width) = (Vec::new(), 34.0);
    for column in 0..=items.iter().map(|item| item.column).max().unwrap_or(0) {
        let widest =
            items.iter().filter(|item| item.column == column).map(|item| item.size.0).fold(0.0, f64::max);
        centres.push((width + widest / 2.0, widest / 2.0));
        width += widest + GAP * 1.5;
    }
    let width = width - GAP;
    let height = items
        .iter()
        .filter(|item| item.size.1 > 0.0)
        .map(|item| item.y + item.size.1 / 2.0)
        .fold(0.0, f64::max);
    // Where a line toward this height meets a state's rim, and the direction in which it leaves.
    let port = |state: &Item, side: f64, toward: f64| {
        let angle = ((toward - state.y) / (2.0 * GAP + RADIUS)).atan().clamp(-1.15, 1.15);
        let (dx, dy) = (side * angle.cos(), angle.sin());
        (
            (
                centres[state.column].0 + side * (state.size.0 / 2.0 - RADIUS) + RADIUS * dx,
                state.y + RADIUS * dy,
            ),
            (dx, dy),
        )
    };
    let arrow = |(x, y): (f64, f64), (dx, dy): (f64, f64)| {
        format!(
            r#"<path d="M0 0l8-3.2v6.4z" transform="translate({x:.1} {y:.1}) rotate({:.0})" class="arrow"/>"#,
            dy.atan2(dx).to_degrees()
        )
    };

    let mut svg = String::new();
    for route in routes {
        let (from, to, last) =
            (&items[route[0]], &items[route[route.len() - 1]], &items[route[route.len() - 2]]);
        let side = if from.column < to.column { 1.0 } else { -1.0 };
        let ((x, y), (dx, dy)) = port(from, side, items[route[1]].y);
        let mut data = format!("M{x:.1} {y:.1}C{:.1} {:.1}", x + 16.0 * dx, y + 16.0 * dy);
        for item in route[1..route.len() - 1].iter().map(|&k| &items[k]) {
            let (x, y, half) = (centres[item.column].0, item.y, side * centres[item.column].1);
            let _ = write!(
                data,
                " {:.1} {y:.1} {:.1} {y:.1}H{:.1}C{:.1} {y:.1}",
                x - half - side * 18.0,
                x - half,
                x + half,
                x + half + side * 18.0
            );
            if !item.text.is_empty() {
                let _ = write!(
                    svg,
                    r#"<text x="{x:.1}" y="{:.1}" class="guard">{}</text>"#,
                    y - 6.0,
                    escape(&item.text)
                );
            }
        }
        let ((x, y), (dx, dy)) = port(to, -side, last.y);
        let _ = write!(
            data,
            " {:.1} {:.1} {:.1} {:.1}",
            x + 20.0 * dx,
            y + 20.0 * dy,
            x + 7.0 * dx,
            y + 7.0 * dy
        );
        let _ = write!(svg, r#"<path d="{data}" class="edge"/>{}"#, arrow((x, y), (dx, dy)));
    }
    for (k, (state, item)) in
        dfa.states.iter().zip(items).enumerate().filter(|(_, (_, item))| item.size.0 > 0.0)
    {
        let (stroke, fill) = match (state.edges.is_empty(), state.accepting) {
            (true, true) => ("#1b7a45", "#e3f4e9"),
            (true, false) => (FAILURE, "#fbe7e7"),
            _ => (colour(k), "#fff"),
        };
        let (x, y) = (centres[item.column].0, item.y);
        for inset in if state.accepting { &[0.0, 3.5][..] } else { &[0.0] } {
            let (half, radius) = (item.size.0 / 2.0 - inset, RADIUS - inset);
            let _ = write!(
                svg,
                r#"<rect x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}" rx="{radius}" fill="{fill}" stroke="{stroke}" stroke-width="1.4"/>"#,
                x - half,
                y - radius,
                2.0 * half,
                2.0 * radius
            );
        }
        let _ =
            write!(svg, r#"<text x="{x:.1}" y="{:.1}" class="guard">{}</text>"#, y + 3.5, escape(&item.text));
        if k == dfa.initial {
            let ((x, y), direction) = port(item, -1.0, y);
            let _ = write!(
                svg,
                r#"<path d="M{:.1} {y:.1}h-20" class="edge"/>{}"#,
                x - 7.0,
                arrow((x, y), direction)
            );
        }
    }
    format!(
        "<svg class=\"automaton\" viewBox=\"0 0 {width:.0} {height:.0}\" width=\"{:.0}\" role=\"img\" aria-label=\"The monitor\">{svg}</svg>",
        width * 1.1
    )
}
