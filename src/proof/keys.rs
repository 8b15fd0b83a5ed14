//! The keys by which witnesses name their obligations. Soundness does not rest on them: a witness
//! under the wrong key merely fails.

use super::obligation::{Obligation, Obligations, Scalar, Subdomain};
use std::collections::{BTreeMap, BTreeSet};

impl Obligations {
    /// Per obligation, a key that says what it is about and not where it stands in the list, such as
    /// `flow 0 of 3,4 on 5d1c09e7`. Those that differ only in an extreme of the dynamics are numbered.
    pub fn keys(&self) -> Vec<String> {
        let sets: Vec<u32> = self.subdomains.iter().map(digest).collect();
        let mut counts = BTreeMap::<String, usize>::new();
        let key = |obligation: &Obligation| {
            let owner = match obligation.scalars.first() {
                Some(&Scalar::Level(start)) => start,
                _ => obligation.task.unwrap_or(0),
            };
            let read: BTreeSet<usize> = obligation.terms.iter().map(|term| term.component).collect();
            let read: Vec<String> = read.iter().map(usize::to_string).collect();
            let read = if read.is_empty() { String::new() } else { format!(" of {}", read.join(",")) };
            let kind = format!("{:?}", obligation.kind).to_lowercase();
            let key = format!("{kind} {owner}{read} on {:08x}", sets[obligation.subdomain]);
            match *counts.entry(key.clone()).and_modify(|count| *count += 1).or_insert(1) {
                1 => key,
                count => format!("{key} #{count}"),
            }
        };
        self.list.iter().map(key).collect()
    }
}

/// FNV-1a of the set's chart and constraints, as the artifact would write them.
fn digest(subdomain: &Subdomain) -> u32 {
    let text = serde_json::to_vec(&(&subdomain.state, &subdomain.constraints)).expect("it has no map");
    text.iter().fold(0x811c_9dc5, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
