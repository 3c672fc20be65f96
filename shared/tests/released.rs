//! Names every public item and method of the released crate, so that none can be lost unnoticed.
//!
//! The compiler is the test here. A line may be added when a release adds a name, and never removed.
#![allow(dead_code, deprecated, unused_imports)]

mod root {
    use secss_shared::{
        Cell, Code, Column, Details, Estimate, Place, Receipt, Refusal, Reply, Request,
        SIGNATURE_HEADER, StatementResult,
    };

    fn methods() {
        let _ = (Code::status, Code::is_outcome, Code::name);
        let _ = (Place::START, Place::after);
        let _ = (Refusal::under, Refusal::in_statement, Refusal::place);
        let _ = (<Reply>::settles, <Reply>::answers);
    }
}

mod certificate {
    use secss_shared::certificate::{
        Certificate, Name, Part, RevocationList, Signed, Subject, Unsigned, Usage,
    };

    fn methods() {
        let _ = (Name::der, Name::values, Name::short);
        let _ = RevocationList::read;
        let _ = (Signed::read, Signed::twins);
        let _ =
            (Unsigned::certificate, Unsigned::issued, Unsigned::request, Unsigned::to_be_signed);
        let _ = Unsigned::finish;
        let _ = (Certificate::from_der, Certificate::all_in, Certificate::der, Certificate::pem);
        let _ = (
            Certificate::identity,
            Certificate::serial,
            Certificate::subject,
            Certificate::issuer_name,
        );
        let _ = (
            Certificate::key_info,
            Certificate::key_parts,
            Certificate::public_key,
            Certificate::may_sign,
        );
        let _ = (
            Certificate::states_purposes,
            Certificate::holder,
            Certificate::issuer,
            Certificate::validity,
        );
        let _ = (Certificate::is_valid_at, Certificate::issuers_among);
    }
}

mod directives {
    use secss_shared::directives::{Directives, added_lines, split};

    fn methods() {
        let _ = (Directives::before, Directives::read, Directives::client);
    }
}

mod encoding {
    use secss_shared::encoding::{
        Pem, date, fingerprint, for_address, from_base64, from_pem, identity, is_invisible,
        pem_or_der, read_fingerprint, to_base64, to_pem,
    };
}

mod envelope {
    use secss_shared::envelope::{Draft, Envelope, Hash, Malformed, PEM_LABELS, Scheme};

    fn methods() {
        let _ = (Draft::new, Draft::to_be_signed, Draft::finish);
        let _ = (Envelope::open, Envelope::key, Envelope::to_der);
    }
}

mod evidence {
    use secss_shared::evidence::{Evidence, FORMAT};
}

mod export {
    use secss_shared::export::{csv, json};
}

mod key {
    use secss_shared::key::{Kind, PublicKey, Unfit, ecdsa_from_der, ecdsa_to_der};

    fn methods() {
        let _ = (Kind::algorithm, Kind::name);
        let _ = (PublicKey::read, PublicKey::canonical);
    }
}

mod keyfile {
    use secss_shared::keyfile::{Contents, Error, MAX_FILE_BYTES, PrivateKey, write_p12};

    fn methods() {
        let _ = (Contents::read, Contents::choose);
    }
}

mod outline {
    use secss_shared::outline::{
        Backend, Field, Outline, Permission, Provision, Reach, Restriction, Table, Term,
    };

    fn methods() {
        let _ = (Outline::has, Outline::in_roles);
        let _ = (Backend::name, Backend::text);
        let _ = (Table::field, Table::key, Table::widest_read, Table::write_reach);
        let _ = (Field::is_masked, Field::permissions_to, Field::reach);
    }
}

mod overview {
    use secss_shared::overview::{Sort, Statement, mentions_write, pieces, statements};
}

mod proof {
    use secss_shared::proof::{Checkpoint, Consistency, Inclusion, hashes, leaf};

    fn methods() {
        let _ = (Checkpoint::text, Checkpoint::head);
        let _ = Inclusion::covers;
    }
}

mod tree {
    use secss_shared::tree::{
        Frontier, Hash, Head, Subtree, consistency_path, inclusion_path, join, leaf_hash,
        proves_consistency, proves_inclusion, subtrees,
    };

    fn methods() {
        let _ = (Frontier::push, Frontier::head);
    }
}
