//! Names every public item and method of the released crate, so that none can be lost unnoticed.
//!
//! The compiler is the test here. A line may be added when a release adds a name, and never removed.
#![allow(dead_code, deprecated, unused_imports)]

mod command {
    use secss::command::Command;

    fn methods() {
        let _ = Command::run;
    }
}

mod gateway {
    use secss::gateway::read_request;
}

mod signature {
    use secss::signature::{Fault, SigningKey, Verified, verify};

    fn methods() {
        let _ = (SigningKey::create, SigningKey::read, SigningKey::pem, SigningKey::p12);
        let _ = (SigningKey::certificate, SigningKey::sign);
        let _ =
            (Verified::certificate, Verified::carried, Verified::envelope, Verified::signing_time);
        let _ = Verified::key;
    }
}
