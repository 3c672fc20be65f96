<?xml version="1.0" encoding="utf-8"?>
<!-- The playground's act. It runs unchanged on SQLite, PostgreSQL and MariaDB. -->
<Configuration registry="playground" serial="1">
  <!-- Looking needs no signature. Every change does. -->
  <Trust unsignedReads="true"/>

  <Restrictions>
    <Restriction Id="toyInUse" type="INSERT/UPDATE" table="sandbox" field="@toy" use="NOT IN"
                 nulls="allow">
      <var field="item" name="@toy"/>
      <var field="ninu" name="@child"/>
      <sql><![CDATA[
        SELECT playing.item FROM sandbox playing WHERE playing.ninu <> @child
      ]]></sql>
      <justification>
        Another child is playing with this toy. It has to go back to the chest first.
      </justification>
    </Restriction>

    <Restriction Id="suitableAge" type="INSERT/UPDATE" table="sandbox" field="@toy" use="IN"
                 nulls="allow">
      <var field="item" name="@toy"/>
      <var field="ninu" name="@child"/>
      <!-- Age is the difference of the years, less one until this year's month and day are reached. -->
      <sql><![CDATA[
        SELECT toy.item
        FROM toychest toy, children child
        WHERE child.ninu = @child
          AND toy.suitable4age <= YEAR(NOW()) - YEAR(child.birthday) - CASE
                WHEN substr(CAST(DATE(NOW()) AS CHAR(10)), 6)
                   < substr(CAST(child.birthday AS CHAR(10)), 6) THEN 1
                ELSE 0
              END
      ]]></sql>
      <justification>A child may only have a toy that it is old enough for.</justification>
    </Restriction>
  </Restrictions>

  <Permissions>
    <Schema name="playground">
      <!-- Everybody may read everything, but for the birthdays. -->
      <Table name="children">
        <Field name="ninu name surname">
          <Permission user="anon" type="SELECT"/>
        </Field>
      </Table>

      <!-- Everybody may bring a child in, move it, take it out, and give it a toy. -->
      <Table name="sandbox">
        <Field name="*">
          <Permission user="anon" type="SELECT/DELETE"/>
        </Field>
        <Field name="ninu">
          <Permission user="anon" type="INSERT"/>
        </Field>
        <Field name="posx posy">
          <Permission user="anon" type="INSERT/UPDATE"/>
        </Field>
        <Field name="item">
          <Permission user="anon" type="INSERT/UPDATE">
            <Apply-Restriction ref="#toyInUse"/>
            <Apply-Restriction ref="#suitableAge"/>
          </Permission>
        </Field>
      </Table>

      <!-- Everybody may bring a toy, and then owns it. -->
      <Table name="toychest">
        <Field name="*">
          <Permission user="anon" type="SELECT"/>
          <Permission user="@owner" type="DELETE">
            <justification>Only whoever brought a toy may take it away.</justification>
          </Permission>
        </Field>
        <Field name="name image suitable4age">
          <Permission user="anon" type="INSERT"/>
        </Field>
        <Field name="owner">
          <Permission user="anon" type="INSERT" preset="@sx_identity"/>
        </Field>
      </Table>
    </Schema>
  </Permissions>
</Configuration>
