"""Whose is each file? By its name, by the id inside it, and by the place that it is about."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from epilib.classroom.accounts import CANVAS as CANVAS
from epilib.classroom.accounts import MOODLE as MOODLE
from epilib.classroom.accounts import Account as Account
from epilib.classroom.accounts import account_of
from epilib.classroom.assigning import Assignment
from epilib.classroom.inbox import File
from epilib.classroom.roster import folder_name, plain, same_name

BY_ID, BY_NAME, BY_CONTENT = range(3)  # how a file was matched, the surest first


@dataclass
class Matches:
    files: dict[str, list[File]] = field(default_factory=lambda: defaultdict(list))
    flags: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    unmatched: list[str] = field(default_factory=list)


def _spellings(name: str) -> set[str]:
    """With either name first, as "Ann de Wit" is dewitann to Canvas."""
    words = [word for part in re.split(r"[\s,]+", name) if (word := plain(part))]
    return {"".join(words[k:] + words[:k]) for k in range(len(words))}


class Matcher:
    def __init__(self, record: Assignment) -> None:
        self.record, self.roster = record, record.roster
        self.ids = {same_name(folder_name(student)): student for student in record.students}
        self.labels = {
            folder_name(self.roster.label(student)): folder_name(student)
            for student in record.students
            if self.roster.label(student) != student
        }
        self.names: dict[str, list[str]] = defaultdict(list)
        for student in record.students:
            others = self.roster.identities(student)  # a login, say, as a folder's name
            for spelling in _spellings(self.roster.name(student)).union(*map(_spellings, others)):
                self.names[spelling].append(student)
        self.numbers = {
            (system, self.roster.number(student, system).lstrip("0")): student
            for student in record.students
            for system in ("canvas", "moodle")
        }

    def given_to(self, file: File) -> list[str]:
        """Whose copy it was, by the id in its metadata and by its place."""
        if file.assignment not in (None, self.record.name):
            return []
        variant, students = file.variant, self.record.students
        by_id = [student for student in students if student == file.student]
        return list(dict.fromkeys(by_id + [s for s, own in students.items() if own == variant]))

    def sender(self, file: File) -> tuple[str, int, str] | None:
        """The student, how they were found, and any doubt about it."""
        path, inside = file.path, self.given_to(file)
        account = account_of(path)
        if account and account.anonymous:
            # The copy says whose it is, or else the name that the student gave the file.
            if inside:
                return inside[0], BY_CONTENT, ""
            found = self.sender(file._replace(path=PurePosixPath(account.own_name)))
            return found and (found[0], BY_CONTENT, found[2])
        stem = re.sub(r"(?i)( ?\(\d+\))?(\.ipynb.*|\.\w+)$", "", path.name)
        folders = [re.sub(r"(?i)\.zip$", "", part) for part in path.parent.parts]
        words = [*folders, stem, *stem.split("_")]
        by_folder = next((self.ids[w] for w in map(same_name, folders) if w in self.ids), None)
        if by_folder and not (account and account.system == "moodle"):
            return by_folder, BY_ID, ""
        if account:
            by_id = self.numbers.get((account.system, account.user.lstrip("0") or "0"))
            named = self.names.get(plain(account.name), [])
        else:
            bracketed = re.findall(r"\(([^()]+)\)$", stem)  # as in the handout
            # There, a number in brackets is an id. Elsewhere, it counts the copies of a download.
            bracketed += [s for label, s in self.labels.items() if path.name.startswith(label)]
            by_id = next(
                (self.ids[w] for w in map(same_name, words + bracketed) if w in self.ids), None
            )
            named = next((self.names[w] for w in map(plain, words) if w in self.names), [])
        agreed = [student for student in inside if student in named]
        if by_id and (by_id in named or not named):
            return by_id, BY_ID, ""
        if by_id:
            said = f"{path} has the number of {self.roster.label(by_id)}, and the name of "
            said += self.roster.label(named[0])
            return (agreed[0], BY_NAME, said) if agreed else (by_id, BY_ID, said)
        if agreed or len(named) == 1:
            student = (agreed or named)[0]
            expected = account and self.roster.system == account.system
            number = self.roster.number(student, self.roster.system) if expected else ""
            said = f"{path} has their name, but not their number"
            return student, BY_NAME, said if number else ""
        if inside:
            said = f"{path} was their copy, but its name does not show who handed it in"
            return inside[0], BY_CONTENT, said if account or named else ""
        return None

    def match(self, files: list[File]) -> Matches:
        result, claims = Matches(), defaultdict(list)
        senders = [self.sender(file) for file in files]
        # One notebook that shows who is behind an anonymous code settles their other files too.
        behind_code = {
            _uploader(file): found
            for file, found in zip(files, senders, strict=True)
            if found and (account := account_of(file.path)) and account.anonymous
        }
        for file, sender in zip(files, senders, strict=True):
            if found := sender or behind_code.get(_uploader(file)):
                claims[found[0]].append((found[1], found[2], file))
            else:
                result.unmatched.append(str(file.path))
        for student, own in claims.items():
            # A file that is only known by its content must not displace the student's own.
            surest, doubt, first = min(own, key=lambda claim: (not claim[2].is_notebook, claim[0]))
            if doubt:
                result.flags[student].append(doubt)
            for how, _, file in own:
                if how <= surest and _uploader(file) == _uploader(first):
                    result.files[student].append(file)
                    continue
                result.unmatched.append(str(file.path))
                if file.is_notebook:
                    result.flags[student].append(
                        f"{file.path} may be theirs too, and was not marked"
                    )
        return result


def _uploader(file: File) -> tuple[str, str] | None:
    account = account_of(file.path)
    return account and (account.system, account.user)
