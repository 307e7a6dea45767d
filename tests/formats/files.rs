//! Compression, limits, and what saving does to a file.

use crate::support::*;
use pathsum::format::{self, Format, ReadOptions};
use pathsum::{Control, ErrorKind, Limits};

#[test]
fn compression_follows_the_extension_and_then_the_file() {
    for (extension, magic) in
        [("gz", &b"\x1f\x8b"[..]), ("bz2", b"BZh"), ("xz", b"\xfd7zXZ"), ("zst", b"\x28\xb5")]
    {
        let folder = Folder::new();
        let name = format!("m.arpa.{extension}");
        folder.write(&parse(TRIGRAM), None, &name).unwrap();
        let packed = folder.bytes(&name);
        assert!(refusal(&packed[..packed.len() - 9]).contains("cut short"));
        assert!(notes_on(packed.repeat(2)).contains("second model"));
        let origin = folder
            .save(&folder.put("misnamed.toml", packed).read("misnamed.toml"), "misnamed.toml");
        assert!(
            folder.bytes("misnamed.toml").starts_with(magic) && origin.format() == Format::Arpa
        );
        assert_eq!(z(&folder.read("misnamed.toml").machine), z(&parse(TRIGRAM)));
    }
}

#[test]
fn limits_and_cancelling_stop_a_read() {
    let read = |control: &Control| {
        format::read_bytes("in", TRIGRAM.as_bytes(), &ReadOptions::default(), control).unwrap_err()
    };
    let mut short_input = Limits::default();
    let mut short_lines = Limits::default();
    let cancelled = Control::default();
    (short_input.input_bytes, short_lines.line_bytes) = (100, 20);
    assert!(read(&Control::new(short_input)).cause().contains("input_bytes"));
    assert_eq!(read(&Control::new(short_lines)).line(), Some(16));
    cancelled.cancel();
    assert_eq!(read(&cancelled).kind(), ErrorKind::Cancelled);
}

#[test]
fn an_encoding_can_be_named() {
    let document = parse_with(
        b"0 1 \xe4\xe0\n1\n",
        &options(|options| options.encoding = Some("cp1251".into())),
    )
    .0;
    assert_eq!(names(&document.unwrap().machine)[0], "arc 0 да 1");
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    folder.put("m.fst", "old").control.cancel();
    assert!(
        folder
            .write(&parse(TRIGRAM), None, "m.fst")
            .unwrap_err()
            .file()
            .unwrap()
            .ends_with("m.fst")
    );
    assert_eq!(
        (folder.text("m.fst").as_str(), folder.path("").read_dir().unwrap().count()),
        ("old", 1)
    );
}

#[test]
fn saving_over_a_changed_file_warns() {
    let folder = Folder::new();
    let document = folder.put("m.arpa", TRIGRAM).read("m.arpa");
    folder.put("m.arpa", "something else").save(&document, "m.arpa");
    assert!(folder.notes().contains("changed on disk"));
}

#[cfg(unix)]
#[test]
fn permissions_and_symlinks_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let mode = |name: &str| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    let usual = mode(folder.put("real", TRIGRAM).path("real").to_str().unwrap());
    std::fs::set_permissions(folder.path("real"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real", folder.path("link")).unwrap();
    let mut document = folder.read("link");
    set(&mut document.machine, "ngram 1984", 0.01);
    folder.save(&document, "link");
    folder.save(&document, "new");
    assert!(folder.path("link").is_symlink() && folder.text("real").contains("-2\t1984"));
    assert_eq!((mode("real"), mode("new")), (0o640, usual));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let error =
        format::write(&parse(TRIGRAM), None, "/dev/full", &Default::default(), &Control::default())
            .unwrap_err();
    assert_eq!((error.kind(), error.file()), (ErrorKind::Io, Some("/dev/full")));
}
