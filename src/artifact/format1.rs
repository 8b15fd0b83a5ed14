//! Brings an artifact of format 1 to the current format. None of this is trusted: the checker sees only
//! the result.

use super::Artifact;
use crate::model::Model;
use crate::proof::derive::derive_at_most;
use crate::proof::expand::Known;
use crate::proof::local::LocalProof;
use crate::proof::network::NetworkProof;
use crate::proof::squares::SquaresChecker;
use crate::proof::{self, Part, Proof, Rejection};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// Classes that share a local proof each get a copy while their witnesses are named.
const MAX_COPIED_BYTES: usize = super::MAX_BYTES;

/// Gives the keys their present names. Witnesses are filed under their positions until [`name_witnesses`].
pub fn rename_keys(artifact: &mut Value) {
    if let Some(whole) = artifact.pointer_mut("/proof/whole") {
        if let Some(layout) = whole.get_mut("layout").and_then(Value::as_object_mut) {
            layout.insert("continuum".into(), true.into());
        }
        wrap_local(whole);
    }
    let locals = artifact.pointer_mut("/proof/network/locals").and_then(Value::as_array_mut);
    locals.into_iter().flatten().for_each(wrap_local);
}

fn wrap_local(local: &mut Value) {
    rename(local, "blame", "shares");
    if let Some(solution) = local.get_mut("solution") {
        rename(solution, "sheets", "components");
        rename(solution, "leak", "growth");
    }
    if let Some(witnesses) = local.get_mut("witnesses")
        && let Value::Array(list) = witnesses.take()
    {
        *witnesses = list.into_iter().enumerate().map(|(k, witness)| (k.to_string(), witness)).collect();
    }
    *local = json!({"polynomial": local.take()});
}

fn rename(object: &mut Value, old: &str, new: &str) {
    if let Some(object) = object.as_object_mut()
        && let Some(value) = object.remove(old)
    {
        object.insert(new.into(), value);
    }
}

/// Format 1 lists the witnesses as the obligations are derived: the starts, then each task's borders,
/// ends and flows. If that order changes, this is the place to restore it.
pub fn name_witnesses(artifact: &mut Artifact, model: &Model) -> Result<(), Rejection> {
    if let Proof::Network(network) = &mut artifact.proof {
        unshare(network)?;
    }
    let parts = proof::parts(model, &artifact.controller, &artifact.proof)?;
    let named = |local: &LocalProof| match parts.iter().find(|part| std::ptr::eq(part.proof, local)) {
        Some(part) => with_keys(part),
        None => Ok(local.clone()),
    };
    artifact.proof = match &artifact.proof {
        Proof::Whole(local) => Proof::Whole(named(local)?),
        Proof::Network(network) => {
            let mut network = NetworkProof {
                locals: network.locals.iter().map(named).collect::<Result<_, _>>()?,
                ..network.clone()
            };
            share(&mut network);
            Proof::Network(network)
        }
    };
    Ok(())
}

fn with_keys(part: &Part) -> Result<LocalProof, Rejection> {
    let Some(mut proof) = part.proof.as_polynomial().cloned() else { return Ok(part.proof.clone()) };
    let obligations = derive_at_most(&part.problem, &part.laws, &proof.layout, proof.most_obligations())?;
    proof.solution.require_shape(&part.problem)?;
    let known = Known::new(&obligations, &proof.solution)?;
    let (mut expander, mut squares) = (known.expander(), SquaresChecker::default());
    // Format 1 has borders on some faces that are now known to be sealed. Their witnesses are passed over.
    let (mut listed, mut passed) = (std::mem::take(&mut proof.witnesses), 0);
    let surplus = listed.len().saturating_sub(obligations.list.len());
    for (position, (obligation, key)) in obligations.list.iter().zip(obligations.keys()).enumerate() {
        if passed < surplus {
            let claim = expander.expand(obligation)?;
            let subdomain = &obligations.subdomains[obligation.subdomain];
            let fits = |skip: &usize| {
                let witness = listed.get(&(position + skip).to_string());
                witness.is_some_and(|witness| witness.check(claim.clone(), subdomain, &mut squares).is_ok())
            };
            passed = (passed..=surplus).find(fits).ok_or_else(|| {
                Rejection::new("no witness fits").leaves_unproved(obligation.kind, &obligation.name)
            })?;
        }
        proof.witnesses.extend(listed.remove(&(position + passed).to_string()).map(|witness| (key, witness)));
    }
    Ok(LocalProof::Polynomial(proof))
}

/// Each term's position in `locals`.
fn uses(arguments: &mut [proof::network::Argument]) -> impl Iterator<Item = &mut usize> {
    let terms = arguments.iter_mut().flat_map(|argument| {
        argument.terms.iter_mut().chain(argument.fallback.iter_mut().flat_map(|fallback| &mut fallback.terms))
    });
    terms.flatten().map(|term| &mut term.local)
}

/// One list of witnesses could serve different problems, whose obligations have different keys.
fn unshare(network: &mut NetworkProof) -> Result<(), Rejection> {
    let (mut sizes, mut copied, count) = (BTreeMap::new(), 0, network.locals.len());
    for local in uses(&mut network.arguments) {
        if *local >= count {
            return Err(Rejection::new("a class names a local proof that is missing"));
        }
        let Some(size) = sizes.get(local) else {
            sizes.insert(*local, serde_json::to_vec(&network.locals[*local]).map_or(0, |text| text.len()));
            continue;
        };
        copied += size;
        proof::Cause::Limit
            .unless(copied <= MAX_COPIED_BYTES, "the classes' proofs pass the limit of 256 MiB")?;
        network.locals.push(network.locals[*local].clone());
        *local = network.locals.len() - 1;
    }
    Ok(())
}

fn share(network: &mut NetworkProof) {
    let mut distinct = Vec::new();
    let place = |local: LocalProof| {
        distinct.iter().position(|known| *known == local).unwrap_or_else(|| {
            distinct.push(local);
            distinct.len() - 1
        })
    };
    let places: Vec<usize> = std::mem::take(&mut network.locals).into_iter().map(place).collect();
    uses(&mut network.arguments).for_each(|local| *local = places[*local]);
    network.locals = distinct;
}
