//! Tests that an act's mistakes are reported well, and that an act loads however an editor saved
//! it.

use secss_engine::dialect::{Postgres, Sqlite};
use secss_engine::{Value, Variables, Work, parse, plan};

use crate::{ACT, load};

/// Returns the report of the faults in an act that must fail to load.
fn report(act: impl AsRef<[u8]>) -> String {
    load(act, &Postgres).unwrap_err().report("act.xml")
}

#[test]
fn each_mistake_is_reported_at_its_place_with_a_hint() {
    // Each case replaces one piece of the valid act, and gives the start of the expected fault.
    for (right, wrong, expected) in [
        (
            "closed.shelf <",
            "closed.shlf <",
            "7:54: There is no column `shlf`. Did you mean `shelf`?",
        ),
        ("old.shelf<", "@kid<", "12:40: There is no variable `@kid`."),
        ("FROM closed W", "FROM closed, W", "7:"),
        ("SELECT closed.shelf", "SELECT 1, 2", "6:12: The query gives 2 columns."),
        ("use=", "usee=", "4:82: <Restriction> has no attribute `usee`. Did you mean `use`?"),
        ("#onwards", "#onward", "24:73: There is no restriction `onward`. Did you mean `onwards`?"),
        ("Id=\"onwards\"", "Id=\"lendable\"", "11:22: Another rule has the Id `lendable`."),
        ("\"SELECT/UPDATE\"", "\"SELECT\"", "24:37: `lendable` is not for UPDATE."),
        (
            "\"UPDATE\" table=\"books\"",
            "\"SELECT\" table=\"books\"",
            "12:40: `old.` is the row before an UPDATE",
        ),
        (
            "<Table name=\"books\">",
            "<Table name=\"closed\">",
            "19:73: `lendable` is about the table `books`.",
        ),
        ("@reader", "###(admin)###", "21:48: `###(admin)###` is no user."),
        (
            "\"@reader\" type",
            "\"@reader\" preset=\"1\" type",
            "21:65: A preset goes on an INSERT or UPDATE permission.",
        ),
        (
            "<Permissions>",
            "<Gards/><Permissions>",
            "15:3: `Gards` cannot stand in <Configuration>. Did you mean `Guards`?",
        ),
        (
            "<Permissions>",
            "<Trust anyCertificate=\"false\"/><Permissions>",
            "15:26: No certificate could sign",
        ),
        (
            "<Permissions>",
            "<Connection>host=db</Connection><Permissions>",
            "15:3: An act is public",
        ),
        (
            "<Configuration ",
            "<!DOCTYPE x [<!ENTITY a 'b'>]><Configuration ",
            "2:1: An act may not have a DOCTYPE.",
        ),
        ("utf-8", "klingon", "1:1: The encoding `klingon` is unknown."),
        ("<Permissions>", &"<a>".repeat(100_000), "15:97: Elements are nested too deeply."),
    ] {
        let report = report(ACT.replacen(right, wrong, 1));
        assert!(report.contains(&format!("act.xml:{expected}")), "{expected}\n{report}");
    }
}

#[test]
fn all_faults_come_at_once() {
    insta::assert_snapshot!(report(
        ACT.replace("title", "titel").replace("NOT IN", "OUTSIDE").replace("<var ", "<val ")
    ));
}

#[test]
fn an_act_loads_in_any_encoding_line_ending_and_letter_case() {
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let cp1250 = |text: String| encoding_rs::WINDOWS_1250.encode(&text).0.into_owned();
    for saved in [
        format!("\u{feff}{}", ACT.replace('\n', "\r\n")).into_bytes(),
        format!("\n  {}\n\n", ACT.replace('\n', "\r")).into_bytes(),
        utf16(format!("\u{feff}{ACT}"), u16::to_le_bytes),
        utf16(ACT.replace("utf-8", "UTF-16"), u16::to_be_bytes),
        ACT.replace("utf-8", "utf-16").into_bytes(),
        cp1250(ACT.replace("utf-8", "Windows-1250")),
        ACT.replace("Field", "FIELD")
            .replace("Id=", "id=")
            .replace("\"books\"", "\" Books \"")
            .replace("T/U", "t / u")
            .replace("NOT IN", "not  in")
            .into_bytes(),
    ] {
        let act = load(&saved, &Sqlite).unwrap();
        let variables = Variables::default();
        let standing = Default::default();
        let steps = plan(
            &parse("UPDATE books SET shelf = 1", &Sqlite).unwrap(),
            &act,
            &variables,
            &standing,
            &mut Default::default(),
        )
        .unwrap();
        // The restriction's justification has a letter outside ASCII. Making the restriction refuse
        // a row shows that the file was decoded correctly.
        let Work::Write(write) = &steps[0].work else { panic!("it is a write") };
        let batch = write.batches(vec![vec![Value::Integer(1); 2]], 1).unwrap().remove(0);
        let refusal = batch.judge(vec![vec![Value::Integer(0); 3]]).err().unwrap();
        assert_eq!(refusal.justification.as_deref(), Some("Žal: this shelf is closed."));
    }
    assert!(report(cp1250(ACT.to_owned())).starts_with("act.xml:9:22: This is not valid UTF-8."));
}
