<?xml version="1.0" encoding="utf-8"?>
<!-- A climate cube: old weeks are free in small amounts, new ones are sold, and one area is closed. -->
<Configuration registry="climate" serial="1">
  <Trust>
    <Authority name="state">{authority}</Authority>
  </Trust>

  <Roles>
    <Role name="subscriber">
      <Members>SELECT holder FROM subscribers</Members>
    </Role>
    <Role name="office">
      <Member authority="state" organization="Example Weather Office"/>
    </Role>
  </Roles>

  <Guards>
    <!-- A region refuses. A restriction would drop the cells, and so falsify an average. -->
    <Region Id="newestWeeks" type="SELECT" table="grid" exempt="subscriber office">
      <condition>week > (SELECT max(w.week) - 2 FROM weeks w)</condition>
      <justification>The two newest weeks are for subscribers.</justification>
    </Region>
    <Region Id="closedArea" type="SELECT" table="grid" exempt="office">
      <condition>
        EXISTS (SELECT 1 FROM closed_area c WHERE c.lat = grid.lat AND c.lon = grid.lon)
      </condition>
      <justification>The places listed in closed_area are for the weather office only.</justification>
    </Region>

    <Require Id="costCeiling" type="SELECT" table="grid" when="before" exempt="office">
      <condition><![CDATA[ @sx_cost <= 500 ]]></condition>
      <justification>A statement may examine 500 cells. Narrow week, lat or lon.</justification>
    </Require>

    <!-- Pseudonyms cost nothing, so the free share goes by address. Bytes count as well as rows,
         since an aggregate can pack many cells into one row. -->
    <Quota Id="freeVolume" type="SELECT" table="grid" window="P1D" rows="100" bytes="20000"
           per="address" exempt="subscriber office">
      <justification>Each address gets 100 rows and 20,000 bytes a day for free.</justification>
    </Quota>
    <Quota Id="dailyVolume" type="SELECT" table="grid" window="P1D" rows="600" bytes="200000"
           per="identity" exempt="office">
      <justification>Even a subscriber gets at most 600 rows and 200,000 bytes a day.</justification>
    </Quota>
  </Guards>

  <Effects>
    <!-- The condition asks the table, so that no choice of role= avoids the bill. -->
    <Effect Id="bill" type="SELECT" table="grid" when="after">
      <condition>EXISTS (SELECT 1 FROM subscribers WHERE holder = @sx_identity)</condition>
      <sql>
        INSERT INTO bills (holder, billed_on, cells, cents)
        SELECT holder, DATE(@sx_now), @sx_cost, @sx_cost * cents_per_cell
        FROM subscribers WHERE holder = @sx_identity
      </sql>
      <justification>Subscribers pay for each cell that a statement examines.</justification>
    </Effect>
  </Effects>

  <Permissions>
    <Schema name="climate">
      <Table name="grid">
        <Field name="*">
          <Permission user="anon" type="SELECT"/>
        </Field>
      </Table>

      <Table name="weeks">
        <Field name="*">
          <Permission user="anon" type="SELECT"/>
        </Field>
      </Table>

      <!-- Where the area lies is public, so that a request can keep out of it. -->
      <Table name="closed_area">
        <Field name="*">
          <Permission user="anon" type="SELECT"/>
          <Permission role="office" type="INSERT/DELETE"/>
        </Field>
      </Table>

      <Table name="subscribers">
        <Field name="*">
          <Permission user="@holder" type="SELECT"/>
          <Permission role="office" type="SELECT/INSERT"/>
        </Field>
      </Table>

      <!-- Only the effect writes bills. -->
      <Table name="bills">
        <Field name="*">
          <Permission user="@holder" type="SELECT"/>
          <Permission role="office" type="SELECT"/>
        </Field>
      </Table>
    </Schema>
  </Permissions>
</Configuration>
