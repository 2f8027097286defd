"""Workbooks put together from their XML, as no spreadsheet library would write them."""

import zipfile

_RELATIONSHIP = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
SHEET, TEXTS, STYLES = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/styles.xml"


def row(*cells, number=None):
    place = f' r="{number}"' if number else ""
    return (
        f"<row{place}>" + "".join(f'<c t="inlineStr"><is><t>{each}</t></is></c>' for each in cells) + "</row>"
    )


def write_workbook(path, rows, texts=(), styles=(), *, sheets=1, parts=None, method=zipfile.ZIP_DEFLATED):
    """`rows`, `texts` and `styles` are pieces of XML. `parts` replaces whole members, or adds some."""
    listed = "".join(
        f'<sheet name="S{each}" sheetId="{each + 1}" r:id="worksheet"/>' for each in range(sheets)
    )
    members = {
        "[Content_Types].xml": [
            '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">',
            f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>',
            f'<Override PartName="/{TEXTS}" ContentType="{_TYPE}.sharedStrings+xml"/></Types>',
        ],
        "_rels/.rels": _links(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": _links(
            worksheet="worksheets/sheet1.xml", sharedStrings=f"/{TEXTS}", styles="styles.xml"
        ),
        "xl/workbook.xml": [
            f'<workbook {_MAIN} xmlns:r="{_RELATIONSHIP}"><sheets>{listed}</sheets></workbook>'
        ],
        SHEET: _between(f"<worksheet {_MAIN}><sheetData>", rows, "</sheetData></worksheet>"),
        TEXTS: _between(f"<sst {_MAIN}>", texts, "</sst>"),
        STYLES: _between(f"<styleSheet {_MAIN}><cellXfs>", styles, "</cellXfs></styleSheet>"),
    } | (parts or {})
    with zipfile.ZipFile(path, "w", method, compresslevel=2) as book:
        for name, pieces in members.items():
            with book.open(name, "w") as member:
                for piece in pieces:
                    member.write(piece.encode())
    return path


def declare_size(path, part, size):
    """Makes the zip's list of members lie."""
    data = bytearray(path.read_bytes())
    entry = data.rindex(part.encode()) - 46
    data[entry + 24 : entry + 28] = size.to_bytes(4, "little")
    path.write_bytes(data)
    return path


def _between(start, pieces, end):
    yield start
    yield from pieces
    yield end


def _links(**targets):
    return _between(
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">',
        (
            f'<Relationship Id="{kind}" Type="{_RELATIONSHIP}/{kind}" Target="{to}"/>'
            for kind, to in targets.items()
        ),
        "</Relationships>",
    )
