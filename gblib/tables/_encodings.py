"""Tell legacy encodings apart by a few short names, which is all that most exports offer.

Statistical detectors need sentences. Here each reading of the bytes is scored by whether it is
spelled as its language is, and holds the words of a plant. With no clear winner, the reader stops.
"""

from __future__ import annotations

import re

from gblib.tables._reading import Reading, quoted

_HAN = (
    "日期温度力流量速率水位液料入出口度分秒年月批次号名值重高低前后上下中内外平均最大小总量油煤"
    "酸粉冷却加器功耗能含比密粘真空差正常停止行果品原配成反混合排放回送管道罐塔泵段序班室"
)
# For each encoding: the range of its common characters, and those that plants use most.
_IDEOGRAPHIC = {
    "gb18030": (
        ("gb2312", 0xB0A1, 0xD7F9),
        "时间压电气风机炉窑头尾进浓湿转产质状态备注编样检测设定单标签点数据蒸汽烟氧氮磷氨泥热"
        "频阀开关运应釜纯径厚给矿",
    ),
    "cp950": (
        ("big5", 0xA440, 0xC67E),
        "時間溫壓電氣風機爐窯頭尾進濃濕轉產質狀態備註編號樣檢測設定單標點數據蒸汽煙氧氮熱總後內"
        "頻閥開關運應純徑厚給",
    ),
    "cp932": (
        ("shift_jis", 0x889F, 0x9872),
        "時間刻圧電気風機炉窯濃湿転産質状態備考番測定設単値点数蒸熱総後開運応純径厚給付素槽弁製",
    ),
    "cp949": (
        ("euc_kr", 0xB0A1, 0xC8FE),
        "시간각일자날짜온도압력유량속수위농습전류입구출측정값상태품질번호생산중무게비율평균최대소"
        "가스공기냉열반응탱크펌프밸브로내부외설료원배치회점명태그단레벨불양분초",
    ),
}
_RUSSIAN = "аеёиоуыэюяіїє", "врем|дат[аы]|темп|давл|расх|уров|скор|влаж|знач|масс|мощн|час|тиск|вод"
_ALPHABETIC = {  # a word's letters, its vowels, and telling stems
    "cp1251": ("а-яёіїєґ", *_RUSSIAN),
    "koi8-r": ("а-яё", *_RUSSIAN),
    "cp866": ("а-яё", *_RUSSIAN),
    "cp1253": ("ά-ώ", "άέήίόύώ", "χρόν|θερμ|πίεσ|ροή|ημερ|ώρα|παροχ"),
    "cp874": ("ก-ฺเ-๎", "ะ-ูเ-ไอว", "เวลา|วัน|อุณห|ความ|อัตรา|ระดับ|น้ำ|ค่า|แรง|ไหล"),
    "cp1255": ("א-ת", "אהוי", "זמן|תאריך|טמפ|לחץ|ספיק"),
    "cp1256": ("ء-ي", "اوي", "وقت|تاريخ|حرار|ضغط|تدفق"),
}
_LATIN = {  # alphabets, and telling stems
    "cp1250": (
        ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
        "ciśn|pływ|ość|ęże|pięc|prąd|čas|průt|měř|přík|otáč|výš|idő|hőm|ičin|tură|teză|sűr",
    ),
    "cp1254": (("çğıöşüâİ",), "sıcak|basın|akış|hız|değer|ağır"),
    "cp1257": (("ąčęėįšųūž", "āčēģīķļņšūž"), "ratūr|slėg|plūs"),
}
# What no Western name holds, and other code pages give when they are read as Windows-1252.
_UNWESTERN = re.compile(
    r"[\x80-\x9f\ufffd\xad¡¢¤¦¨¬¯¶¸ÐðÞþÝýŸ]|(?<![^\W\d_])(?:[Èè]\w\w|[Ìì]|[Ùù]\w)|\w[¿¥£]\w|\w¿|[¹¾¼][a-z]"
    r"|[a-z][¹¾]|(?<![mM])(?<!ft|in)(?<=[a-z])³|³[a-z]{2}|œ(?![uil])|[ùì][a-z]|õ(?![eh-v])|õm|ñ(?![aeiouáéíóú])"
    r"|[a-z]{2}æ\b|ê(?![tmlnsvprx]|ch|\b)|[aeoáí]è|è[aiouáíý]|ø[íáé]|[a-z]{5}ã\b|[aeiou]º"
    r"|[^\0-\x7f°µ²³]{3}|[²³]{2}|[À-ÿ][µ°]|(?<![^\W\d_])[Á-ÄÆÇÊ-ÏÑ-ÕÙ-äæçê-ñò-õù-ÿ](?![^\W\d_])"
    r"|(?<![A-Za-z])[^\0-\x7f°µ²³±·×]{2}(?![A-Za-z])"
)
_SIGNS = "℃℉°µμ²³％（）［］／：、，－　·㎡㎥㎏‰№±"


def choose_encoding(sample: bytes, reading: Reading, or_none: bool) -> str | None:
    """With ``or_none``, the text may also be UTF-8, and only a sure rival is returned."""
    scores: dict[str, tuple[float, str]] = {}
    for encoding in ("cp1252", *_IDEOGRAPHIC, *_ALPHABETIC, *_LATIN):
        text = sample.decode(encoding, "replace")
        score = _score(text, encoding)
        if score > scores.get(text, (-1, ""))[0] + 0.2:
            scores[text] = score, encoding
    ranked = sorted(scores, key=lambda text: -scores[text][0])
    (best, encoding), (second, _) = scores[ranked[0]], scores[ranked[1]]
    clear = best >= 0.3 and best - second >= (0.12 if best >= 0.45 else 0.2)
    if clear and (best > 0.8 or not or_none):
        return encoding
    if or_none:
        return None
    close = [text for text in ranked if scores[text][0] >= best - 0.12]
    if len(re.findall(rb"[\x80-\xff]", sample)) > 200:
        from charset_normalizer import from_bytes

        if (found := from_bytes(sample).best()) and str(found) in close:
            return scores[str(found)][1]
    shown = (
        f'encoding="{scores[text][1]}" for {quoted(", ".join(text.splitlines()[:3]))}'
        for text in ranked[:3]
    )
    reading.fail(
        "it is not UTF-8, and its names do not show which encoding it has. Give the one that "
        f"spells them, such as {' or '.join(shown)}."
    )


def _score(text: str, encoding: str) -> float:
    """From 0 for nonsense, through 0.5 for well-formed text, to 1 for a plant's own words."""
    if encoding == "cp1252":
        odd = sum(bool(_UNWESTERN.search(line)) for line in text.split("\n"))
        return 0.75 if odd <= text.count("\n") / 10 else 0.2
    if "\ufffd" in text:
        return 0
    if encoding in _IDEOGRAPHIC:
        wide = re.findall("[^\0-\x7f]", text)
        # A Western accent and the letter after it also make an ideograph.
        inside = re.findall("[a-z][\u3400-\ud7af]|(?<![^\0-\x7f])[\u3400-\ud7af][a-z]{2}", text)
        return (sum(_weight(sign, encoding) for sign in wide) - len(inside) / 2) / len(wide)
    words = [
        word for word in re.findall(f"[^\0-@\\[-`{{-\x7f{_SIGNS}]+", text) if not word.isascii()
    ]
    if not words:
        return 0
    if encoding in _LATIN:
        alphabets, stems = _LATIN[encoding]
        used = set(re.sub("[\0-\x7f]", "", "".join(words)))
        fits = any(used <= {*letters, *letters.upper()} for letters in alphabets)
        if not fits or not all(re.search("[A-Za-z]", word) for word in words if word[1:]):
            return 0
        return 1 if re.search(stems, text.lower()) else 0.55
    letters, vowels, stems = _ALPHABETIC[encoding]
    total = 0.0
    for word in words:
        low = word.lower()
        if re.fullmatch(f"[{letters}]+", low) and word in (low, word.upper(), word.capitalize()):
            formed = re.search(f"[{vowels}]", low) and not re.match("[ыьъะ-ฺๅ-๎]", low)
            formed = formed and not re.search(f"[^{vowels}]{{5}}|[ךםןףץς].", low * (word == low))
            total += len(word) * (1 if re.search(stems, low) else 0.45 if formed else 0.15)
    return total / sum(map(len, words))


def _weight(sign: str, encoding: str) -> float:
    (national, first, last), familiar = _IDEOGRAPHIC[encoding]
    if encoding == "gb18030" and len(sign.encode(encoding)) == 4:  # No other encoding has these.
        return 1 if sign < "\u0400" or sign in _SIGNS else 0
    kana = encoding == "cp932" and "ぁ" <= sign <= "ー"
    if sign in familiar or kana or (sign in _HAN and encoding != "cp949"):
        return 1
    if sign in _SIGNS:
        return 0.9 if encoding == "gb18030" else 0.7
    return 0.5 * (first <= int.from_bytes(sign.encode(national, "ignore")) <= last)
