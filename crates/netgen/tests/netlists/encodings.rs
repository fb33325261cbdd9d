use std::io::Write;
use std::sync::Arc;

use tailspice_netgen::{Circuit, SpefOptions, TextFile, Wiring};

use crate::{assert_refused, build_in, preset, spef, with_library};

/// `text` as editors and archivers save it.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    vec![
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|letter| letter as u8).collect(),
        utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        gzip.finish().unwrap(),
    ]
}

fn assert_all_alike<T: PartialEq + std::fmt::Debug>(name: &str, text: &str, read: impl Fn(&std::path::Path) -> T) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    let clean = read(&path);
    for (form, bytes) in saved_forms(text).into_iter().enumerate() {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(read(&path), clean, "{name} in form {form}");
    }
}

#[test]
fn every_reader_gives_the_same_circuit_however_the_file_was_saved() {
    for (name, text) in [
        ("a.bench.gz", "INPUT(\u{e9})\nINPUT(b)\nOUTPUT(y) # 5 \u{b5}m\ny = XOR(\u{e9}, b)\n"),
        ("a.blif", ".model m # \u{b5}\n.inputs \u{e9} \\\nb\n.outputs y\n.names \u{e9} b y\n10 1\n01 1\n"),
        ("a.v", "module m(input \\\u{e9}\n, b, output y); // \u{b5}\nxor (y, \\\u{e9} , b);\nendmodule\n"),
    ] {
        assert_all_alike(name, text, |path| {
            let design = Arc::new(build_in(&preset(), &[TextFile::read(path).unwrap()]).unwrap());
            assert_eq!(design.inputs().next(), Some("\u{e9}"));
            Circuit::new(design, &preset(), &Wiring::default()).network().clone()
        });
    }
    assert_all_alike("a.spef", spef::SPEF, |path| {
        spef::expand(&TextFile::read(path).unwrap(), SpefOptions::default()).unwrap()
    });
    assert_all_alike(
        "a.cdl",
        "* \u{b5}m\n.subckt n a y vdd vss\nmn y a vss vss nmos w=0.1\u{b5}\n+ l=50n\nmp y a vdd vdd pmos w=0.2u l=50n\n.ends\n",
        |path| {
            let design = build_in(
                &with_library(&[path.to_owned()], 1.0),
                &[TextFile::new("a.v", "module m(input a, output y); n u (a, y); endmodule")],
            );
            design.unwrap().cells()[0].network()
        },
    );
}

#[test]
fn a_binary_or_cut_file_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.bench");
    std::fs::write(&path, [0x7f, 0, 0, 0, 1, 2, 0, 0]).unwrap();
    assert_refused(TextFile::read(&path), 0, "not a text file");
    std::fs::write(&path, &saved_forms("INPUT(a)\nOUTPUT(a)\n").pop().unwrap()[..20]).unwrap();
    assert_refused(TextFile::read(&path), 0, "cannot read");
}
