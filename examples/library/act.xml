<?xml version="1.0" encoding="utf-8"?>
<!-- A library: it sets the terms for its articles, and members set the terms for their own notes. -->
<Configuration registry="library" serial="1">
  <Roles>
    <Role name="librarian" maxMembers="1">
      <Member user="{@lena}"/>
    </Role>
    <!-- Only the librarian enrols members, so a new pseudonym brings no new credit. -->
    <Role name="member">
      <Members>SELECT holder FROM members</Members>
    </Role>
  </Roles>

  <Guards>
    <Require Id="openingHours" type="SELECT" table="articles" when="before">
      <!-- The hour is the 12th and 13th character of a timestamp on every backend. -->
      <condition>
        EXISTS (SELECT 1 FROM opening_hours
                WHERE CAST(substr(CAST(@sx_now AS CHAR(19)), 12, 2) AS INTEGER)
                      BETWEEN opens AND closes - 1)
      </condition>
      <justification>The reading room is closed. See the table opening_hours.</justification>
    </Require>

    <Obligation Id="licence" type="SELECT" table="articles">
      <condition>
        NOT EXISTS (SELECT 1 FROM members WHERE holder = @sx_identity AND accepted_on IS NOT NULL)
      </condition>
      <justification>I will use the articles for my own study, and will not pass them on.</justification>
    </Obligation>

    <!-- The price goes by rows examined, since an aggregate can pack every article into one row. -->
    <Require Id="credit" type="SELECT" table="articles" when="before">
      <condition>(SELECT credit FROM members WHERE holder = @sx_identity) >= @sx_cost</condition>
      <justification>
        Each article searched costs one credit, and you have too few. Pick articles by id, or ask
        the librarian for more credit.
      </justification>
    </Require>
  </Guards>

  <Effects>
    <Effect Id="charge" type="SELECT" table="articles" when="after">
      <sql>UPDATE members SET credit = credit - @sx_cost WHERE holder = @sx_identity</sql>
      <!-- A first read gets this far only with the licence accepted. -->
      <sql>
        UPDATE members SET accepted_on = DATE(@sx_now)
        WHERE holder = @sx_identity AND accepted_on IS NULL
      </sql>
      <justification>A read is paid for at once, and the licence is asked for only once.</justification>
    </Effect>
  </Effects>

  <Restrictions>
    <Restriction Id="sharedWithMe" type="SELECT" table="notes">
      <condition>
        EXISTS (SELECT 1 FROM shares s WHERE s.note = notes.id AND s.reader = @sx_identity)
      </condition>
      <justification>Others read a note for as long as its owner shares it with them.</justification>
    </Restriction>
    <Restriction Id="ownNote" type="SELECT/INSERT/DELETE" table="shares">
      <condition>
        EXISTS (SELECT 1 FROM notes n WHERE n.id = shares.note AND n.owner = @sx_identity)
      </condition>
      <justification>Only a note's owner grants and revokes access to it.</justification>
    </Restriction>
  </Restrictions>

  <Permissions>
    <Schema name="library">
      <Table name="catalogue">
        <Field name="*">
          <Permission user="anon" type="SELECT"/>
        </Field>
      </Table>

      <Table name="articles">
        <Field name="*">
          <Permission role="member" type="SELECT"/>
        </Field>
      </Table>

      <Table name="opening_hours">
        <Field name="*">
          <Permission user="anon" type="SELECT"/>
        </Field>
        <Field name="opens closes">
          <Permission role="librarian" type="UPDATE"/>
        </Field>
      </Table>

      <!-- Members can look each other up, to share a note. Credit is private. -->
      <Table name="members">
        <Field name="*">
          <Permission user="@holder" type="SELECT"/>
          <Permission role="librarian" type="SELECT"/>
        </Field>
        <Field name="holder name">
          <Permission role="member" type="SELECT"/>
          <Permission role="librarian" type="INSERT"/>
        </Field>
        <Field name="credit">
          <Permission role="librarian" type="INSERT/UPDATE"/>
        </Field>
      </Table>

      <!-- The librarian has no say over notes, and cannot read them. -->
      <Table name="notes">
        <Field name="*">
          <Permission user="@owner" type="SELECT/DELETE">
            <justification>Only its owner may delete a note.</justification>
          </Permission>
          <Permission user="anon" type="SELECT">
            <Apply-Restriction ref="#sharedWithMe"/>
          </Permission>
        </Field>
        <Field name="body">
          <Permission role="member" type="INSERT"/>
          <Permission user="@owner" type="UPDATE">
            <justification>Only its owner may change a note.</justification>
          </Permission>
        </Field>
        <Field name="owner">
          <Permission role="member" type="INSERT" preset="@sx_identity"/>
        </Field>
      </Table>

      <Table name="shares">
        <Field name="*">
          <Permission user="anon" type="SELECT/INSERT/DELETE">
            <Apply-Restriction ref="#ownNote"/>
          </Permission>
        </Field>
      </Table>
    </Schema>
  </Permissions>
</Configuration>
