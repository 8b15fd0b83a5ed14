//! Asks Z3 for counterexamples and reads its answers.

use super::script::query;
use super::{Claim, Solver};

/// Printed before each answer.
const MARK: &str = "next-answer";
/// For one query.
const TIME_LIMIT_SECONDS: u32 = 20;

/// Per claim, a point at which it fails, or `None` if the solver says that there is none.
pub fn counterexamples(claims: &[Claim], solver: Solver) -> Result<Vec<Option<Vec<f64>>>, String> {
    let ask = |claim: &Claim| {
        let values: String = (0..claim.dimension).map(|k| format!("(get-value (z{k}))\n")).collect();
        format!(
            "(set-option :produce-models true)\n(set-option :pp.decimal true)\n\
             (set-option :timeout {TIME_LIMIT_SECONDS}000)\n(set-logic QF_NRA)\n(echo \"{MARK}\")\n{}{values}(reset)\n",
            query(claim)
        )
    };
    let output = solver(&claims.iter().map(ask).collect::<String>())?.replace('"', "");
    let mut answers = output.split(MARK).skip(1);
    let read = |claim: &Claim| {
        let mut lines = answers.next().unwrap_or_default().trim().lines().map(str::trim);
        let name = &claim.name;
        match lines.next() {
            // The requests for values that follow an `unsat` only print errors.
            Some("unsat") => Ok(None),
            Some("sat") => {
                let point = (0..claim.dimension).map(|k| coordinate(lines.next()?, k)).collect::<Option<_>>();
                point.map(Some).ok_or_else(|| format!("z3 gave a point that cannot be read for the {name}"))
            }
            Some("unknown" | "timeout") => Err(format!(
                "z3 answered `unknown` for the {name}: it gave up, or passed its limit of {TIME_LIMIT_SECONDS} s"
            )),
            Some(other) => Err(format!("z3 answered {:?} for the {name}", format!("{other:.200}"))),
            None => Err(format!("z3 gave no answer for the {name}")),
        }
    };
    claims.iter().map(read).collect()
}

/// Reads `((z0 0.25))`, `((z0 (- 0.333?)))` or `((z0 (/ 1.0 3.0)))`.
fn coordinate(line: &str, variable: usize) -> Option<f64> {
    let value = line.strip_prefix(&format!("((z{variable} "))?;
    let words = value.split(['(', ')', ' ', '?', '-', '/']).filter(|word| !word.is_empty());
    let size =
        words.map(str::parse::<f64>).collect::<Result<Vec<_>, _>>().ok()?.into_iter().reduce(|a, b| a / b)?;
    (size <= 1.0).then_some(if value.contains('-') { -size } else { size })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::Poly;

    fn given(answer: &str) -> Result<Vec<Option<Vec<f64>>>, String> {
        let claim = Claim {
            name: "flow obligation".into(),
            dimension: 2,
            constraints: Vec::new(),
            poly: Poly::zero(),
        };
        counterexamples(&[claim], &|_| Ok(format!("{MARK}\r\n{answer}")))
    }

    #[test]
    fn points_are_read_in_each_notation() {
        assert_eq!(given("sat\n((z0 (- 0.25?)))\n((z1 (/ 1.0 2.0)))\n"), Ok(vec![Some(vec![-0.25, 0.5])]));
        assert_eq!(given("unsat\n(error \"model is not available\")\n"), Ok(vec![None]));
    }

    #[test]
    fn only_unsat_counts_as_no_counterexample() {
        for (answer, message) in [
            ("unknown", "answered `unknown` for the flow obligation"),
            ("timeout", "passed its limit"),
            ("", "gave no answer"),
            ("(error \"line 3\")\nunsat", "(error line 3)"),
            ("sat\n((z0 0.5))", "cannot be read"),
            ("sat\n((z0 NaN))\n((z1 7.0))", "cannot be read"),
        ] {
            assert!(given(answer).unwrap_err().contains(message), "{answer}");
        }
    }
}
